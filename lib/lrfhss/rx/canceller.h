#pragma once

#include "lrfhss/rx/tracked_packet.h"

namespace gr::lorafhss::lrfhss
{

/// A fresh estimate of a hop, not yet subtracted.
struct Rebuilt {
    Strip replica;
    Strip change; // from the hop's previous replica
    float energy; // of the change, over the noise
};

/// Whether a hop's bits are known and it has not been cancelled, or was fitted under interference that has
/// since gone.
bool needs_cancelling(const TrackedPacket& packet, const TrackedHop& hop);

Rebuilt rebuild(const Band& band, const TrackedPacket& packet, const TrackedHop& hop);

} // namespace gr::lorafhss::lrfhss
