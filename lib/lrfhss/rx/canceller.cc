#include "lrfhss/rx/canceller.h"

namespace gr::lorafhss::lrfhss
{
namespace
{
// A fit takes in a few symbols' worth of whatever lies under it. That is lost in the noise until it has
// three times the noise's energy, or is within 25 dB of the hop's own. Tuned for crowds.
constexpr double tolerated_over_noise = 3, tolerated_below_signal = 300;
} // namespace

bool needs_cancelling(const TrackedPacket& packet, const TrackedHop& hop)
{
    const double tolerated =
        hop.place.symbols * (tolerated_over_noise + packet.snr() / tolerated_below_signal);
    return !hop.bits.empty() && (!hop.replica || hop.disturbance > tolerated);
}

Rebuilt rebuild(const Band& band, const TrackedPacket& packet, const TrackedHop& hop)
{
    Baseband baseband = band.tune(hop.place, hop.replica ? &*hop.replica : nullptr);
    const auto noise_amplitude = baseband.noise_amplitude;
    const float step = baseband.step;
    KnownHop known(std::move(baseband), hop.bits, packet.gains(), {hop.doppler, hop.first, hop.last});
    known.fit();

    Rebuilt rebuilt{known.rebuild(), {}, 0};
    rebuilt.change = rebuilt.replica;
    for (int a = 0; a < band.antennas(); a++) {
        const float scale = noise_amplitude[a] > 0 ? 1 / noise_amplitude[a] : 0;
        for (int i = 0; i < rebuilt.change.size(); i++) {
            Complex& change = rebuilt.change.antennas[a][i];
            if (hop.replica)
                change -= hop.replica->antennas[a][i];
            rebuilt.energy += power(change * scale) * step / band.antennas();
        }
    }
    return rebuilt;
}

} // namespace gr::lorafhss::lrfhss
