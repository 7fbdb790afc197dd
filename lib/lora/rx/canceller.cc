#include "lora/rx/canceller.h"

namespace gr::lorafhss::lora
{

void Canceller::lift(Slot& slot)
{
    if (!slot.replica || slot.lifted_from)
        return;
    slot.lifted_from = slot.replica->power_under(d_front_end);
    slot.replica->restore(d_front_end);
}

void Canceller::cancel(Slot& slot, Transcript transcript)
{
    lift(slot);
    Replica replica(d_front_end, std::move(transcript));
    // Of a frame that was subtracted before, only the improvement is news.
    const int chips = replica.transcript().chips;
    const bool replaces = slot.replica && std::fabs(slot.replica->end() - replica.end()) < chips;
    const Replica& measure = replaces ? *slot.replica : replica;
    const double before = replaces ? *slot.lifted_from : measure.power_under(d_front_end);
    replica.subtract(d_front_end);
    const Clearing clearing{measure.start(), measure.end(), chips,
                            std::log(before / measure.power_under(d_front_end))};
    slot = {std::move(replica), std::nullopt};
    if (clearing.drop > 0)
        d_audience(clearing);
}

} // namespace gr::lorafhss::lora
