#include "lora/rx/canceller.h"

namespace gr::lorafhss::lora
{

void Canceller::lift(Slot& slot)
{
    if (!slot.replica || slot.lifted_from)
        return;
    const double without = slot.replica->power_under(d_front_end);
    slot.replica->restore(d_front_end);
    slot.lifted_from = without / slot.replica->power_under(d_front_end);
}

void Canceller::cancel(Slot& slot, Transcript transcript)
{
    lift(slot);
    Replica replica(d_front_end, std::move(transcript));
    // Of a frame that was subtracted before, only the improvement is news.
    const int chips = replica.transcript().chips;
    const bool replaces = slot.replica && std::fabs(slot.replica->end() - replica.end()) < chips;
    const double before = replaces ? *slot.lifted_from * replica.power_before() : replica.power_before();
    const double ramp = Transcript::ramp * chips; // which is mostly silence
    const Clearing clearing{replica.start() + ramp, replica.end() - ramp, chips,
                            std::log(before / replica.power_after())};
    replica.subtract(d_front_end);
    slot = {std::move(replica), std::nullopt};
    if (clearing.drop > 0)
        d_audience(clearing);
}

} // namespace gr::lorafhss::lora
