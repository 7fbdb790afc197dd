#pragma once

#include "band/lane.h"

namespace gr::lorafhss::band
{

/// Runs the lanes' receivers. Reports of one moment come together, so that the best of two can be chosen.
class Executor
{
public:
    using Inputs = std::vector<std::vector<Samples>>; // for each lane and antenna

    virtual ~Executor() = default;

    /// Leaves the rows empty.
    virtual std::vector<Report> step(Inputs& inputs, Diagnostics diagnostics) = 0;
    virtual std::vector<Report> finish() = 0;
    virtual uint64_t shed() const { return 0; }
};

/// All lanes finish a step, and hand over in a fixed order, before any starts the next. So the packets do not
/// depend on the threads.
std::unique_ptr<Executor> make_lockstep_executor(std::vector<Lane>& lanes, int threads);

/// Each lane has a thread and its own pace, so that a busy one delays no other, nor the caller.
std::unique_ptr<Executor> make_live_executor(std::vector<Lane>& lanes, double step_seconds);

} // namespace gr::lorafhss::band
