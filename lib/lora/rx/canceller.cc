#include "lora/rx/canceller.h"

#include "dsp/kernels.h"

namespace gr::lorafhss::lora
{
namespace
{

/// Excision may have taken a part of a replica's signal, or all of it. Subtracting that again would add it.
void keep_what_is_left(Samples& replica, const Complex* held)
{
    for (int first = 0; first < length(replica); first += dsp::Excisor::step) {
        const int end = std::min(first + dsp::Excisor::step, length(replica));
        double shared = 0, own = 1e-300;
        for (int i = first; i < end; i++) {
            const std::complex<double> sample = replica[i];
            shared += sample.real() * held[i].real() + sample.imag() * held[i].imag();
            own += std::norm(sample);
        }
        const float share = std::clamp(shared / own, 0., 1.);
        for (int i = first; i < end; i++)
            replica[i] *= share;
    }
}

} // namespace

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
    // Of a frame that was subtracted before, only the improvement is reported.
    const int chips = replica.transcript().chips;
    const bool replaces = slot.replica && std::fabs(slot.replica->end() - replica.end()) < chips;
    const double before = replaces ? *slot.lifted_from * replica.power_before() : replica.power_before();
    const double ramp = Transcript::ramp * chips; // which is mostly silence
    const Cancellation cancellation{replica.start() + ramp, replica.end() - ramp, chips,
                                    std::log(before / replica.power_after())};
    replica.subtract(d_front_end);
    if (d_on_replica && replica.transcript().is_decoded)
        share(replica, slot.replica && slot.replica->transcript().is_decoded ? &*slot.replica : nullptr);
    slot = {std::move(replica), std::nullopt};
    if (cancellation.drop > 0)
        d_on_cancelled(cancellation);
}

void Canceller::share(const Replica& replica, const Replica* before) const
{
    const int64_t first = std::floor(replica.start() * oversampling);
    std::vector<Samples> change(d_front_end.antennas(), Samples(replica.end() * oversampling - first + 2));
    const auto add = [&](float sign) {
        return [&, sign](int antenna, int64_t at, int count, const Complex* samples, Complex gain) {
            const int64_t from = std::max(at, first), to = std::min(at + count, first + length(change[0]));
            if (from < to)
                dsp::add_weighted(samples + (from - at), sign * gain, to - from,
                                  &change[antenna][from - first]);
        };
    };
    replica.play(add(1));
    if (before)
        before->play(add(-1));
    const Transcript& transcript = replica.transcript();
    d_on_replica(first, std::move(change), transcript.chirps.back().offset / transcript.chips);
}

void Canceller::subtract_foreign(int64_t first, std::vector<Samples> antennas)
{
    const int count = length(antennas[0]);
    Samples spare, scaled(count);
    double drop = 0;
    for (int a = 0; a < length(antennas); a++) {
        keep_what_is_left(antennas[a], d_front_end.view(a, first, count, spare));
        const float scale = dsp::unit_scale(d_front_end.view(a, first, count, spare), count);
        const auto power = [&] {
            d_front_end.read(a, first, count, scale, scaled.data());
            return dsp::total_power(scaled.data(), count) + 1e-20;
        };
        const double before = power();
        d_front_end.add(a, first, count, antennas[a].data(), -1);
        drop += std::log(before / power()) / length(antennas);
    }
    // Where channels overlap, this receiver may have cancelled the same frame itself.
    for (int a = 0; a < length(antennas) && drop < 0; a++)
        d_front_end.add(a, first, count, antennas[a].data(), 1);
    if (drop > 0)
        d_on_cancelled({double(first) / oversampling, double(first + count) / oversampling, 0, drop});
}

} // namespace gr::lorafhss::lora
