#include "lrfhss/rx/canceller.h"

#include <algorithm>

namespace gr::lorafhss::lrfhss
{
namespace
{
// A fit takes in a few symbols' worth of whatever lies under it. That is lost in the noise until it has
// three times the noise's energy, or is within 25 dB of the hop's own. Tuned for crowds.
constexpr double tolerated_over_noise = 3, tolerated_below_signal = 300;
constexpr size_t batch_size = 32; // hops that are fitted at once, whatever the number of threads
} // namespace

Rebuilt rebuild(const Workspace& workspace, const TrackedPacket& packet, const TrackedHop& hop)
{
    const Band& band = workspace.band;
    Baseband baseband = band.tune(hop.place, hop.replica ? &*hop.replica : nullptr);
    const auto noise_amplitude = baseband.noise_amplitude;
    const float step = baseband.step;
    KnownHop known(std::move(baseband), hop.bits, packet.gains(),
                   {hop.doppler, hop.first, hop.last, workspace.settings.weigh_collisions});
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

template <typename Due>
void Canceller::cancel(std::initializer_list<std::list<TrackedPacket>*> lists, Due is_due)
{
    if (!d_workspace.settings.cancel)
        return;
    std::vector<std::pair<const TrackedPacket*, TrackedHop*>> due;
    for (std::list<TrackedPacket>* packets : lists)
        for (TrackedPacket& packet : *packets)
            if (packet.state != TrackedPacket::State::tentative)
                for (TrackedHop& hop : packet.hops)
                    if (!hop.bits.empty() && is_due(packet, hop) && d_workspace.band.still_holds(hop.place))
                        due.emplace_back(&packet, &hop);
    // Strongest first, so that the weak are fitted with less on top of them.
    std::stable_sort(due.begin(), due.end(),
                     [](const auto& a, const auto& b) { return a.first->power() > b.first->power(); });

    for (size_t first = 0; first < due.size(); first += batch_size) {
        const decltype(due) batch(due.begin() + first,
                                  due.begin() + std::min(due.size(), first + batch_size));
        std::vector<Rebuilt> rebuilt =
            d_workspace.pool.map(batch, 2 * Workspace::worth_sharing, [this](const auto& job) {
                return rebuild(d_workspace, *job.first, *job.second);
            });
        for (const auto& job : batch)
            job.second->disturbance = 0;
        for (size_t i = 0; i < batch.size(); i++) {
            TrackedHop& hop = *batch[i].second;
            d_workspace.band.subtract(rebuilt[i].change);
            hop.replica = std::move(rebuilt[i].replica);
            d_workspace.occupancy.disturb(hop, rebuilt[i].energy);
            if (rebuilt[i].energy > hop.place.symbols / 2)
                d_acquisition.note_cancelled(hop.place);
        }
    }
}

void Canceller::cancel_new(PacketList& packets)
{
    cancel({&packets.active}, [](const TrackedPacket&, const TrackedHop& hop) { return !hop.replica; });
    packets.retire();
}

void Canceller::cancel_and_refit(PacketList& packets)
{
    cancel({&packets.finished, &packets.active}, [](const TrackedPacket& packet, const TrackedHop& hop) {
        return !hop.replica || hop.disturbance > hop.place.symbols * (tolerated_over_noise +
                                                                      packet.snr() / tolerated_below_signal);
    });
    packets.retire();
}

} // namespace gr::lorafhss::lrfhss
