#pragma once

#include "lrfhss/rx/tracked_packet.h"

namespace gr::lorafhss::lrfhss
{

/// The first stage: it finds packets by their headers, and hands them to the Tracker.
///
/// It may find a packet more than once, or one that is not there. The Tracker weighs the evidence.
class Acquisition
{
public:
    virtual ~Acquisition() = default;

    /// What the band's newest block shows.
    virtual std::vector<TrackedPacket> acquire_new() = 0;

    /// Something was subtracted here.
    virtual void note_cancelled(const Placement&) {}
    /// What those subtractions have brought to light.
    virtual std::vector<TrackedPacket> acquire_uncovered() { return {}; }
    /// Leaves that work undone, and tells how many pieces it had.
    virtual size_t forget_cancelled() { return 0; }
};

} // namespace gr::lorafhss::lrfhss
