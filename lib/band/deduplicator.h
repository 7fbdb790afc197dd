#pragma once

#include "dsp/report.h"

#include <deque>

namespace gr::lorafhss::band
{

/// Duplicate detection. Channels that overlap, and a radio's images, give a packet more than once.
///
/// In: the reports of one moment. Out: the same, without packets that have been seen before.
class Deduplicator
{
public:
    /// Of copies that come together it keeps the one nearest to its channel's centre, unless another is far
    /// stronger or longer.
    std::vector<Report> filter(std::vector<Report> reports);

private:
    struct Known {
        double time;
        std::vector<uint8_t> payload;
    };

    std::deque<Known> d_known;
};

} // namespace gr::lorafhss::band
