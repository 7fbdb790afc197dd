#pragma once

#include "dsp/report.h"

#include <deque>

namespace gr::lorafhss::band
{

/// Lets each packet through once, though channels that overlap, or a radio's images, give it again.
class Deduplicator
{
public:
    /// Of those that come together, the one nearest to its channel's centre is kept, or the far stronger
    /// or longer.
    std::vector<Report> filter(std::vector<Report> reports);

private:
    struct Known {
        double time;
        std::vector<uint8_t> payload;
    };

    std::deque<Known> d_known;
};

} // namespace gr::lorafhss::band
