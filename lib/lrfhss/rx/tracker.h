#pragma once

#include "dsp/thread_pool.h"
#include "lrfhss/rx/differential_search.h"
#include "lrfhss/rx/payload_decoder.h"
#include "lrfhss/rx/receiver.h"
#include "lrfhss/rx/tracked_packet.h"

#include <list>
#include <utility>

namespace gr::lorafhss::lrfhss
{

/// Follows every packet of one stream from its first header to its cancellation, and decides what to try
/// when.
///
/// Threads only read the band. Their results are applied in a fixed order, so their number changes nothing.
class Tracker
{
public:
    /// The settings must outlive it.
    explicit Tracker(const ReceiverSettings& settings);

    Band& band() { return d_band; }

    void expect(const Expected& packet);

    /// Does the work that the band's newest block allows. Returns how many pieces of it were shed.
    size_t advance(bool hurried);
    /// Makes the most of the packets that the end of the stream cut short.
    void finish(double end_time);

    std::vector<Report> take_reports() { return std::exchange(d_reports, {}); }

private:
    using Effort = PayloadDecoder::Effort;

    bool arrived(const TrackedHop& hop) const;
    bool still_held(const TrackedHop& hop) const;

    std::vector<Detection> search(const Tile& tile) const;
    void search(const std::vector<Tile>& tiles);
    void admit_expected();
    void look_at_copies(bool again);
    void judge_tentative();
    bool is_same_carrier(const Placement& hop, const Placement& other) const;
    TrackedPacket* original_of(const TrackedPacket& packet);
    bool is_decoded_already(const TrackedPacket& packet, const Course& course) const;
    bool is_spur(const TrackedPacket& packet) const;

    size_t decode_payloads(bool again);
    size_t decode_stubborn_payloads();
    size_t decode_payloads(const std::vector<TrackedPacket*>& due, Effort effort);
    void publish(const TrackedPacket& packet, const Payload& payload);

    size_t cancel(bool again);
    void revisit();
    size_t shed_revisit();
    void expire(double before);

    const ReceiverSettings& d_settings;
    Band d_band;
    Screen d_screen;
    SyncSearch d_sync_search;
    DifferentialSearch d_differential_search;
    HeaderDecoder d_header_decoder;
    Occupancy d_occupancy;
    PayloadDecoder d_payload_decoder;
    dsp::ThreadPool d_pool;
    std::list<TrackedPacket> d_packets;
    std::vector<Report> d_reports;
    std::optional<std::list<TrackedPacket>> d_expected; // if there are any, nothing is searched for
    bool d_ended = false;
    double d_end_time = INFINITY;
};

} // namespace gr::lorafhss::lrfhss
