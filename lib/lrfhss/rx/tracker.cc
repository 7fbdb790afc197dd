#include "lrfhss/rx/tracker.h"

#include "lrfhss/rx/canceller.h"

#include <algorithm>

namespace gr::lorafhss::lrfhss
{
namespace
{

using State = TrackedPacket::State;

constexpr int revisit_blocks =
    4; // changes are gathered for a quarter of a second, and then dealt with together
constexpr int most_rounds = 12;
constexpr float confirming_evidence = 13;
constexpr double same_carrier_hz = 300; // the two edges of a Doppler spectrum can be found apart
constexpr double spur_ratio = 200;      // a radio's spurs repeat a packet at least this much weaker
constexpr double patience_seconds = 2;  // by then the packets that overlap a short one have ended
constexpr size_t worth_sharing = 6;

/// Whether enough interference has been taken from under some hops for another try.
bool has_cleared(const TrackedPacket& packet, int first, int end)
{
    float cleared = 0;
    for (int index = first; index < end; index++) {
        const TrackedHop& hop = packet.hops[index];
        cleared += std::min(1.0, hop.disturbance / (hop.place.symbols * (1 + packet.snr() / 4)));
    }
    return cleared > 0.3f;
}

bool worth_retrying(const TrackedPacket& packet)
{
    return packet.state == State::stuck && has_cleared(packet, max_headers, length(packet.hops));
}

} // namespace

Tracker::Tracker(const ReceiverSettings& settings)
    : d_settings(settings), d_band(settings.sample_rate, settings.frequency_offset, settings.antennas),
      d_screen(d_band), d_sync_search(d_band, settings.sync_word, settings.max_drift),
      d_differential_search(d_band, settings.sync_word),
      d_header_decoder(d_band, settings.sync_word, settings.weigh_collisions, settings.max_drift),
      d_payload_decoder(d_band, d_occupancy, settings.weigh_collisions), d_pool(settings.threads)
{
}

size_t Tracker::advance(bool hurried)
{
    admit_expected();
    search(d_screen.fresh_tiles());
    look_at_copies(false);
    cancel(false);
    if (decode_payloads(false) + (hurried ? 0 : decode_stubborn_payloads()))
        cancel(false);
    size_t shed = 0;
    if (d_settings.cancel && d_band.blocks() % revisit_blocks == 0) {
        if (hurried)
            shed = shed_revisit();
        else
            revisit();
    }
    expire(d_band.oldest_time() + 0.1);
    return shed;
}

void Tracker::finish(double end_time)
{
    d_end_time = end_time;
    d_ended = true;
    look_at_copies(false);
    decode_payloads(false);
    if (d_settings.cancel)
        revisit();
    if (decode_stubborn_payloads() && d_settings.cancel)
        revisit();
    expire(INFINITY);
}

bool Tracker::arrived(const TrackedHop& hop) const
{
    return d_ended || hop.place.end() + 2 / symbol_rate <= d_band.newest_time();
}

bool Tracker::still_held(const TrackedHop& hop) const
{
    return d_band.oldest_block() == 0 || hop.place.start - 4 / symbol_rate >= d_band.oldest_time();
}

std::vector<Detection> Tracker::search(const Tile& tile) const
{
    std::vector<Detection> decoded;
    bool explained = false;
    for (const Candidate& candidate : d_sync_search.search(tile))
        if (d_occupancy.has_header_at(candidate.hop))
            explained = true;
        else if (const auto detection = d_header_decoder.decode(candidate))
            decoded.push_back(*detection);
    if (explained || std::any_of(decoded.begin(), decoded.end(), HeaderDecoder::is_decisive))
        return decoded;
    for (const Candidate& candidate : d_differential_search.search(tile))
        if (!d_occupancy.covers(candidate.hop))
            if (const auto detection = d_header_decoder.decode_fading(candidate))
                decoded.push_back(*detection);
    return decoded;
}

void Tracker::search(const std::vector<Tile>& tiles)
{
    if (d_expected)
        return;
    std::vector<Detection> detections;
    for (const auto& found :
         d_pool.map(tiles, worth_sharing, [this](const Tile& tile) { return search(tile); }))
        detections.insert(detections.end(), found.begin(), found.end());
    std::stable_sort(detections.begin(), detections.end(), [](const Detection& a, const Detection& b) {
        return a.sighting.fit.energy > b.sighting.fit.energy;
    });
    for (const Detection& detection : detections)
        d_packets.emplace_back(detection, d_settings.sync_word);
}

void Tracker::expect(const Expected& packet)
{
    if (!d_expected)
        d_expected.emplace();
    d_expected->push_back(TrackedPacket::expected(packet, d_settings.sync_word, d_band.antennas()));
}

void Tracker::admit_expected()
{
    if (!d_expected)
        return;
    for (auto next = d_expected->begin(); next != d_expected->end();) {
        const auto packet = next++;
        const int slot = packet->found_in();
        if (arrived(packet->hops[slot])) {
            packet->add(slot, d_header_decoder.measure(packet->copy(slot), packet->hops[slot].place,
                                                       packet->gains(), 1, false));
            d_packets.splice(d_packets.end(), *d_expected, packet);
        }
    }
}

/// Measures each header slot once it has arrived, and `again` those that were unclear under a collision since
/// removed.
void Tracker::look_at_copies(bool again)
{
    std::vector<TrackedPacket*> packets;
    const auto due = [&](const TrackedPacket& packet, int slot) {
        return packet.looked_at(slot) ? again && !packet.heard(slot) && has_cleared(packet, slot, slot + 1)
                                      : arrived(packet.hops[slot]);
    };
    for (TrackedPacket& packet : d_packets)
        if (packet.state != State::done &&
            (due(packet, 0) || due(packet, 1) || due(packet, 2) || due(packet, 3)))
            packets.push_back(&packet);

    // Each job changes only its own packet, and reads no other.
    d_pool.map(packets, worth_sharing, [&](TrackedPacket* packet) {
        for (int slot = max_headers - 1; slot >= 0; slot--) {
            if (!due(*packet, slot))
                continue;
            TrackedHop& hop = packet->hops[slot];
            const double reach = 3 * std::sqrt(packet->header_carrier(GainModel::fading)
                                                   .variance_at(hop.place.middle(), packet->nominal(slot))) +
                                 4;
            hop.disturbance = 0;
            packet->add(
                slot, d_header_decoder.measure(packet->copy(slot), hop.place, packet->gains(), reach, false));
        }
        return 0;
    });
    judge_tentative();
}

void Tracker::judge_tentative()
{
    for (auto next = d_packets.begin(); next != d_packets.end();) {
        const auto packet = next++;
        if (packet->state != State::tentative)
            continue;
        if (TrackedPacket* original = d_expected ? nullptr : original_of(*packet)) {
            original->merge(*packet);
            d_packets.erase(packet);
        } else if (!d_expected && is_spur(*packet)) {
            d_packets.erase(packet);
        } else if (packet->evidence() > confirming_evidence) {
            packet->state = State::waiting;
            for (TrackedHop& hop : packet->hops)
                packet->entries.push_back(d_occupancy.add(hop));
            d_reports.push_back(packet->report(d_settings.sample_rate, d_settings.frequency_offset));
            d_reports.back().kind = Report::Kind::header;
        }
    }
}

bool Tracker::is_same_carrier(const Placement& hop, const Placement& other) const
{
    return std::fabs(std::remainder(hop.frequency - other.frequency, d_settings.sample_rate)) <
           same_carrier_hz;
}

TrackedPacket* Tracker::original_of(const TrackedPacket& packet)
{
    const int slot = packet.found_in();
    for (TrackedPacket& other : d_packets)
        if (other.state != State::tentative && packet.coincides(other) &&
            is_same_carrier(packet.hops[slot].place, other.hops[slot].place))
            return &other;
    return nullptr;
}

/// Two copies of a header can disagree on a fast drift, and so pass for two packets until their payloads
/// meet.
bool Tracker::is_decoded_already(const TrackedPacket& packet, const Course& course) const
{
    return std::any_of(d_packets.begin(), d_packets.end(), [&](const TrackedPacket& other) {
        return !other.hops.back().bits.empty() && packet.coincides(other) &&
               is_same_carrier(course.hops.front(), other.hops[max_headers].place);
    });
}

bool Tracker::is_spur(const TrackedPacket& packet) const
{
    return std::any_of(d_packets.begin(), d_packets.end(), [&](const TrackedPacket& other) {
        return other.power() > spur_ratio * packet.power() && packet.coincides(other);
    });
}

size_t Tracker::decode_payloads(bool again)
{
    std::vector<TrackedPacket*> due;
    for (TrackedPacket& packet : d_packets)
        if (again ? worth_retrying(packet) : packet.state == State::waiting && arrived(packet.hops.back()))
            due.push_back(&packet);
    return decode_payloads(due, Effort::usual);
}

/// Tries every way on the payloads that cancellation has had time to clear, and has not.
size_t Tracker::decode_stubborn_payloads()
{
    std::vector<TrackedPacket*> due;
    for (TrackedPacket& packet : d_packets)
        if (packet.state == State::stuck && !packet.exhausted &&
            (d_ended || packet.hops.back().place.end() + patience_seconds < d_band.newest_time())) {
            packet.exhausted = true;
            due.push_back(&packet);
        }
    return decode_payloads(due, Effort::exhaustive);
}

size_t Tracker::decode_payloads(const std::vector<TrackedPacket*>& due, Effort effort)
{
    const auto attempts = d_pool.map(
        due, 2, [&](const TrackedPacket* packet) { return d_payload_decoder.decode(*packet, effort); });

    size_t decoded = 0;
    for (size_t i = 0; i < due.size(); i++) {
        TrackedPacket& packet = *due[i];
        for (int index = max_headers; index < length(packet.hops); index++)
            packet.hops[index].disturbance = 0;
        packet.state = State::stuck;
        if (is_spur(packet)) { // its header was found a moment before the true packet's
            packet.state = State::done;
        } else if (attempts[i]) {
            packet.state = State::done;
            if (is_decoded_already(packet, attempts[i]->course))
                continue;
            packet.complete(attempts[i]->payload.bytes, attempts[i]->course);
            publish(packet, attempts[i]->payload);
            decoded++;
        }
    }
    return decoded;
}

void Tracker::publish(const TrackedPacket& packet, const Payload& payload)
{
    Report& report =
        d_reports.emplace_back(packet.report(d_settings.sample_rate, d_settings.frequency_offset));
    report.payload = payload.bytes;
    report.metadata["crc_ok"] = payload.crc_ok;
}

/// Subtracts the hops whose bits have become known, and `again` refits those whose surroundings have cleared.
size_t Tracker::cancel(bool again)
{
    if (!d_settings.cancel)
        return 0;
    std::vector<std::pair<const TrackedPacket*, TrackedHop*>> due;
    for (TrackedPacket& packet : d_packets)
        if (packet.state != State::tentative)
            for (TrackedHop& hop : packet.hops)
                if ((again || !hop.replica) && needs_cancelling(packet, hop) && still_held(hop))
                    due.emplace_back(&packet, &hop);
    std::stable_sort(due.begin(), due.end(),
                     [](const auto& a, const auto& b) { return a.first->power() > b.first->power(); });

    // Strongest first, so that the weak are fitted with less on top of them. A batch is fitted at once.
    constexpr size_t batch_size = 32;
    for (size_t first = 0; first < due.size(); first += batch_size) {
        const decltype(due) batch(due.begin() + first,
                                  due.begin() + std::min(due.size(), first + batch_size));
        std::vector<Rebuilt> rebuilt = d_pool.map(batch, 2 * worth_sharing, [this](const auto& job) {
            return rebuild(d_band, *job.first, *job.second);
        });
        for (const auto& job : batch)
            job.second->disturbance = 0;
        for (size_t i = 0; i < batch.size(); i++) {
            TrackedHop& hop = *batch[i].second;
            d_band.subtract(rebuilt[i].change);
            hop.replica = std::move(rebuilt[i].replica);
            d_occupancy.disturb(hop, rebuilt[i].energy);
            if (rebuilt[i].energy > hop.place.symbols / 2)
                d_screen.disturb(hop.place);
        }
    }
    return due.size();
}

/// Tries again wherever cancellation has changed the residue, until nothing new appears.
void Tracker::revisit()
{
    d_band.refresh_floors();
    for (int round = 0; round < most_rounds; round++) {
        cancel(true);
        look_at_copies(true);
        if (decode_payloads(true) + decode_payloads(false))
            continue;
        const size_t known = d_reports.size();
        search(d_screen.changed_tiles());
        look_at_copies(false);
        if (d_reports.size() == known)
            break;
    }
    cancel(false);
}

size_t Tracker::shed_revisit()
{
    return d_screen.drop_changes() + std::count_if(d_packets.begin(), d_packets.end(), worth_retrying);
}

/// Gives up on the payloads, and forgets the packets, that lie before a time.
void Tracker::expire(double before)
{
    for (TrackedPacket& packet : d_packets)
        if (packet.state == State::stuck && packet.payload_start() < before) {
            packet.state = State::done;
            if (d_settings.diagnosing)
                d_reports.push_back(
                    packet.report(d_settings.sample_rate, d_settings.frequency_offset)
                        .lost(packet.hops.back().place.middle() > d_end_time ? "truncated" : "crc"));
            if (d_settings.report_failed)
                publish(packet, d_payload_decoder.decode(packet, Effort::best_guess)->payload);
        }
    d_packets.remove_if([&](const TrackedPacket& packet) {
        const bool over = packet.state == State::tentative ? packet.looked_at(max_headers - 1)
                                                           : packet.hops.back().place.end() < before;
        if (over)
            for (const Occupancy::Entry entry : packet.entries)
                d_occupancy.remove(entry);
        return over;
    });
}

} // namespace gr::lorafhss::lrfhss
