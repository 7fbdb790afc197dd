#pragma once

#include "band/chirp_family.h"
#include "dsp/thread_pool.h"
#include "dsp/tone_notch.h"

#include <set>

namespace gr::lorafhss::band
{

/// Watches a band for preambles of every spreading factor and polarity. It notches out steady carriers, and
/// keeps the recent past for the receivers that a detection opens.
class WidebandDetector
{
public:
    static constexpr int kept_symbols = 20; // before a detection, if there is room
    /// `watch` needs this many samples before the input's new ones, and as many zeros after its last.
    static constexpr int margin = 2 * dsp::ToneNotch::step;

    /// It leaves out bandwidths that are wider than the input.
    WidebandDetector(double sample_rate, int antennas, const std::set<double>& bandwidths);

    std::vector<Detection> detect(const History& input, dsp::ThreadPool& pool);

    /// What it has watched, which a receiver then need not rid of carriers again. Its times, and the
    /// detections', are `lag()` seconds later than the input's.
    const History& history() const { return d_notched; }
    double rate() const { return d_rate; }
    double lag() const { return dsp::ToneNotch::step / d_rate; }

private:
    void notch(const History& input);

    double d_rate;
    int64_t d_kept; // samples
    std::deque<dsp::ToneNotch> d_notches;
    History d_notched;
    float d_scale = INFINITY;
    std::deque<ChirpFamily> d_families;
};

} // namespace gr::lorafhss::band
