#pragma once

#include "lora/rx/cancellation.h"
#include "lora/rx/replica.h"

#include <functional>

namespace gr::lorafhss::lora
{

/// Keeps one replica of each frame subtracted from the front end, and reports each Cancellation.
class Canceller
{
public:
    using Callback = std::function<void(const Cancellation&)>;

    Canceller(FrontEnd& front_end, dsp::ThreadPool& pool, Callback on_cancelled)
        : d_front_end(front_end), d_pool(pool), d_on_cancelled(std::move(on_cancelled))
    {
    }

    /// It is given the first sample and the samples of each change to a decoded frame's replica, and the
    /// frame's offset as a share of the bandwidth.
    using ReplicaCallback = std::function<void(int64_t, std::vector<Samples>, double)>;
    void set_replica_callback(ReplicaCallback on_replica) { d_on_replica = std::move(on_replica); }
    /// Subtracts what another receiver has decoded.
    void subtract_foreign(int64_t first, const std::vector<Samples>& antennas,
                          const dsp::Excisor::Band& band);

    /// A frame's replica, if it has one.
    struct Slot {
        std::optional<Replica> replica;
        std::optional<double> lifted_from; // while it is lifted: the share of the power that it had left
    };

    /// Puts the frame back in the front end, to be read again.
    void lift(Slot& slot);
    /// Subtracts the frame as transcribed, in place of any replica that it had.
    void cancel(Slot& slot, Transcript transcript);
    /// Fits the replica again, now that less is in the way.
    void refit(Slot& slot) { cancel(slot, slot.replica->transcript()); }

private:
    void share(const Replica& replica, const Replica* before) const;

    FrontEnd& d_front_end;
    dsp::ThreadPool& d_pool;
    Callback d_on_cancelled;
    ReplicaCallback d_on_replica;
};

} // namespace gr::lorafhss::lora
