#pragma once

#include "lrfhss/rx/acquisition.h"
#include "lrfhss/rx/differential_search.h"
#include "lrfhss/rx/workspace.h"

namespace gr::lorafhss::lrfhss
{

/// Acquisition from the signal alone: Screen, then SyncSearch or DifferentialSearch, then HeaderDecoder.
class HeaderSearch : public Acquisition
{
public:
    explicit HeaderSearch(Workspace& workspace);

    std::vector<TrackedPacket> acquire_new() override { return search(d_screen.fresh_tiles()); }
    void note_cancelled(const Placement& hop) override { d_screen.disturb(hop); }
    std::vector<TrackedPacket> acquire_uncovered() override { return search(d_screen.changed_tiles()); }
    size_t forget_cancelled() override { return d_screen.drop_changes(); }

private:
    struct Findings {
        std::vector<Detection> detections;
        std::vector<Report> diagnostics;
    };
    Findings search(const Tile& tile) const;
    std::vector<TrackedPacket> search(const std::vector<Tile>& tiles);

    Workspace& d_workspace;
    Screen d_screen;
    SyncSearch d_sync_search;
    DifferentialSearch d_differential_search;
};

} // namespace gr::lorafhss::lrfhss
