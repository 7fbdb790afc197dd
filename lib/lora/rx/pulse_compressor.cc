#include "lora/rx/pulse_compressor.h"

#include "lora/css.h"
#include "lora/rx/front_end.h"

#include <map>
#include <mutex>

namespace gr::lorafhss::lora
{
namespace
{

/// Shared by all receivers, so that its tables stay in the cache.
const dsp::Correlator& correlator(int chips, int direction)
{
    static std::mutex mutex;
    static std::map<int, dsp::Correlator> made;
    const std::lock_guard lock(mutex);
    if (const auto found = made.find(chips * direction); found != made.end())
        return found->second;
    const int period = oversampling * chips;
    Samples pattern((PulseCompressor::rows + 1) * period);
    render_chirp(chips, 0, direction, 0, 1.0 / oversampling, period, pattern.data());
    for (Complex& sample : pattern)
        sample /= period;
    return made.emplace(chips * direction, pattern).first->second;
}

} // namespace

PulseCompressor::PulseCompressor(int chips, int direction) : d_correlator(correlator(chips, direction)) {}

} // namespace gr::lorafhss::lora
