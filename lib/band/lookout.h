#pragma once

#include "band/chirp_finder.h"
#include "band/history.h"
#include "dsp/interpolator.h"
#include "dsp/thread_pool.h"
#include "dsp/tone_notch.h"

#include <deque>

namespace gr::lorafhss::band
{

/// A way of sending LoRa, as far as its preamble shows.
struct ChirpKind {
    double bandwidth;
    int sf;
    bool inverted;

    double symbol_seconds() const { return (1 << sf) / bandwidth; }
};

struct Sighting {
    const ChirpKind* kind;
    double frequency, time; // the time is that of the end of the row that showed it
};

/// Watches a band for preambles of every kind.
///
/// It resamples to a rate at which each symbol has a whole number of samples, notches out steady carriers,
/// and runs a ChirpFinder for each kind.
class Lookout
{
public:
    /// It leaves out the kinds with longer symbols: SF12 below 62.5 kHz, SF11 below 31.25, SF10 below 15.6.
    static constexpr double longest_symbol = 0.066;
    static constexpr int kept_symbols = 20; // before a sighting

    Lookout(double sample_rate, int antennas);

    /// Reads the input's new samples. It needs `margin()` of those before them.
    std::vector<Sighting> watch(const History& input, dsp::ThreadPool& pool);
    int margin() const { return 2 * (dsp::ToneNotch::step + d_filter.reach()); }

    /// What it has watched, which a receiver then need not rid of carriers again. Its times, and the
    /// sightings', are `lag()` seconds later than the input's.
    const History& watched() const { return d_prepared; }
    double rate() const { return d_rate; }
    double lag() const { return (dsp::ToneNotch::step - d_filter.reach() / d_step) / d_rate; }

private:
    struct Watch {
        Watch(const ChirpKind& watched, double rate);

        ChirpKind kind;
        ChirpFinder finder;
        int64_t next = 0; // sample
    };
    void prepare(const History& input);

    double d_rate, d_step;
    dsp::Interpolator d_filter;
    std::deque<dsp::ToneNotch> d_notches;
    History d_prepared;
    float d_scale = INFINITY;
    std::deque<Watch> d_watches;
};

} // namespace gr::lorafhss::band
