#pragma once

#include "dsp/history.h"
#include "dsp/interpolator.h"

#include <algorithm>
#include <cmath>

namespace gr::lorafhss::dsp
{

/// Changes a stream's rate by a small share. Its output starts at the same instant as its input.
class Resampler
{
public:
    /// `step` is the input's rate over the output's.
    Resampler(int antennas, double step) : d_step(step), d_input(antennas)
    {
        d_input.extend(d_filter.reach());
    }

    double step() const { return d_step; }
    /// The output samples that the input so far is worth, and that have not come out.
    double pending() const { return (d_input.end() - d_filter.reach()) / d_step - d_made; }

    /// Calls `sink` with rows and their length.
    template <typename Sink>
    void push(const Complex* const* antennas, size_t count, Sink sink)
    {
        const std::vector<Complex*> added = d_input.extend(count);
        for (int a = 0; a < length(added); a++)
            std::copy_n(antennas[a], count, added[a]);
        Samples out(added.size() * quantum);
        std::vector<const Complex*> rows(added.size());
        for (; (d_made + quantum) * d_step + 2 * d_filter.reach() < d_input.end(); d_made += quantum) {
            const double place = d_made * d_step + d_filter.reach();
            for (int a = 0; a < length(rows); a++) {
                d_filter.run(d_input.at(place)[a], place - std::floor(place), d_step, quantum,
                             &out[a * quantum]);
                rows[a] = &out[a * quantum];
            }
            sink(rows.data(), quantum);
        }
        d_input.forget_before(d_made * d_step);
    }

    /// So many zeros push out all that has gone in.
    int flush_size() const { return 2 * (quantum + d_filter.reach()); }

private:
    static constexpr int quantum = 256; // so that the output does not depend on how the input is cut

    double d_step;
    Interpolator d_filter{0.5, 32, 6};
    History d_input;
    int64_t d_made = 0;
};

} // namespace gr::lorafhss::dsp
