#pragma once

#include "lrfhss/payload.h"
#include "lrfhss/rx/tracked_packet.h"

namespace gr::lorafhss::lrfhss
{

struct PayloadAttempt {
    Payload payload;
    Course course; // as the payload hops showed it
};

/// Decodes a packet's payload from the band, under one assumption about its channel after another.
class PayloadDecoder
{
public:
    enum class Effort {
        usual,      // the costly assumptions are tried only where no known collision explains a failure
        exhaustive, // all are tried
        best_guess, // only the first is, and it gives a result however hopeless
    };

    PayloadDecoder(const Band& band, const Occupancy& occupancy, bool weigh_collisions)
        : d_band(band), d_occupancy(occupancy), d_weigh_collisions(weigh_collisions)
    {
    }

    /// The first result that passes its CRC, if any does.
    std::optional<PayloadAttempt> decode(const TrackedPacket& packet, Effort effort) const;

private:
    const Band& d_band;
    const Occupancy& d_occupancy;
    bool d_weigh_collisions;
};

} // namespace gr::lorafhss::lrfhss
