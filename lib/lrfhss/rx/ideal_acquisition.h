#pragma once

#include "lrfhss/rx/acquisition.h"
#include "lrfhss/rx/workspace.h"

#include <list>

namespace gr::lorafhss::lrfhss
{

/// What was sent. The offset is at the packet's start.
struct Truth {
    Header header;
    int headers;
    double time, frequency_offset, drift, power;
};

/// Packets that are yet to be acquired. A study adds each before it pushes that packet's samples.
struct Schedule {
    std::list<Truth> packets;
};

/// Acquisition that is told every header, time, carrier and power, to show what searching for them costs.
/// Only the antennas' gains are measured.
class IdealAcquisition : public Acquisition
{
public:
    IdealAcquisition(const Workspace& workspace, std::shared_ptr<Schedule> schedule)
        : d_workspace(workspace), d_schedule(std::move(schedule))
    {
    }

    std::vector<TrackedPacket> acquire_new() override;

private:
    Measurement measure(const Truth& truth, int slot) const;

    const Workspace& d_workspace;
    std::shared_ptr<Schedule> d_schedule;
};

} // namespace gr::lorafhss::lrfhss
