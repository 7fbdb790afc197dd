#include "lrfhss/modulator.h"

#include <algorithm>

namespace gr::lorafhss::lrfhss
{
namespace
{
constexpr double ramp_symbols = 0.25; // fits inside the first guard bit
}

Modulator::Modulator(const std::vector<Hop>& hops, double sample_rate)
    : d_sample_rate(sample_rate), d_edges{0}
{
    require(sample_rate >= 4 * symbol_rate && sample_rate <= dsp::max_sample_rate, "sample_rate must be ",
            4 * symbol_rate, " to ", dsp::max_sample_rate, " Hz, not ", sample_rate);
    require(!hops.empty(), "a frame needs at least one hop");
    double symbols = lead_in_symbols;
    for (const Hop& hop : hops) {
        require(!hop.bits.empty(), "a hop needs at least one bit");
        require(std::fabs(hop.frequency) <= sample_rate / 2 + symbol_rate, "a hop at ", hop.frequency,
                " Hz needs a sample rate of at least ", 2 * std::fabs(hop.frequency), " Hz, not ",
                sample_rate);
        d_phases.emplace_back(hop.bits);
        d_frequencies.push_back(hop.frequency);
        d_first_bits.push_back(symbols);
        symbols += hop.bits.size();
        d_edges.push_back(std::llround((symbols + retune_symbols) / symbol_rate * sample_rate));
    }
}

void Modulator::render(int64_t first, int64_t count, Complex* out) const
{
    const double symbols_per_sample = symbol_rate / d_sample_rate, ramp = ramp_symbols / symbols_per_sample;
    for (int hop = 0; hop < length(d_phases); hop++) {
        const int64_t start = d_edges[hop], end = d_edges[hop + 1];
        const int64_t from = std::max(start, first), to = std::min(end, first + count);
        if (from >= to)
            continue;
        const double turns = d_frequencies[hop] / d_sample_rate;
        d_phases[hop].render(from * symbols_per_sample - d_first_bits[hop], symbols_per_sample, to - from,
                             out + (from - first), from * turns, turns);
        for (int64_t n = 0; n + 0.5 < ramp; n++) {
            const float gain = square(std::sin(pi / 2 * (n + 0.5) / ramp));
            for (const int64_t at : {start + n, end - 1 - n})
                if (at >= from && at < to)
                    out[at - first] *= gain;
        }
    }
}

} // namespace gr::lorafhss::lrfhss
