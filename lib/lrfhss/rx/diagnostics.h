#pragma once

#include "lrfhss/rx/tracked_packet.h"
#include "lrfhss/rx/workspace.h"

namespace gr::lorafhss::lrfhss
{

// What the stages saw, as reports. docs/diagnostics.md has the keys.

Report describe(const Workspace& workspace, const char* search, const Candidate& candidate,
                const std::optional<Detection>& detection);

/// Where details are wanted, it measures the payload's hops, so these must not have been cancelled yet.
Report describe(const Workspace& workspace, const TrackedPacket& packet);

} // namespace gr::lorafhss::lrfhss
