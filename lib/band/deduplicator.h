#pragma once

#include "dsp/report.h"

#include <deque>

namespace gr::lorafhss::band
{

/// Duplicate detection. Channels that overlap, and a radio's images and spurs, give a packet more than once.
///
/// In: reports as they come. Out: the same, with only the best copy of each packet. That is the one nearest
/// to its channel's centre, unless another is far stronger or longer. Equal payloads on different channels at
/// like powers are different packets.
class Deduplicator
{
public:
    /// Every packet waits so long for better copies. It waits longer if a header shows that one is coming.
    explicit Deduplicator(double wait_seconds = 0) : d_wait_seconds(wait_seconds) {}

    /// `now` is the input's time in seconds, and infinite at its end.
    std::vector<Report> filter(std::vector<Report> reports, double now);

private:
    /// What tells a transmission from others. A header has no end and no payload.
    struct Signature {
        explicit Signature(const Report& report);

        bool is_near(const Signature& other) const;
        bool is_copy_of(const Signature& other) const;
        bool has_header_of(const Signature& other) const;
        bool may_be_image_of(const Signature& other) const;

        double start, duration, frequency, bandwidth, power_db;
        long sf, payload_bytes;
        bool has_failed;
        std::vector<uint8_t> payload;
    };
    struct Waiting {
        Report report;
        Signature signature;
        double merit, since;
    };

    void admit(Report report, double now);
    bool is_due(const Waiting& packet, double now) const;

    double d_wait_seconds;
    std::deque<Signature> d_headers; // whose packets have not come
    std::deque<Signature> d_published;
    std::vector<Waiting> d_waiting;
};

} // namespace gr::lorafhss::band
