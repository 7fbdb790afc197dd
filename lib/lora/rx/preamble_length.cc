#include "lora/rx/preamble_length.h"

#include "dsp/kernels.h"

namespace gr::lorafhss::lora
{
namespace
{

// In log odds; tuned for weak frames, very strong frames and crowds.
constexpr int usual_preamble = 8, most_measured = 64;
constexpr float usual_preamble_prior = 3, row_prior = -0.3f, most_row_odds = 10, hopeless_odds = 20;
constexpr float highest_counted_strength = 30, row_share = 0.6f; // a row's peak falls between the samples
constexpr double slope_error = 0.05;                             // of the largest slope

struct Row {
    float peak, noise; // powers

    float strength() const { return peak / noise; }
};

/// The log odds that a bin holds an upchirp of the expected strength, and not just noise. A higher peak than
/// that says no more, since it may be another frame's.
float row_odds(float strength, float expected)
{
    const float scale = std::min(1.f, highest_counted_strength / expected),
                mean = expected * scale * row_share;
    const float x = 2 * std::min(std::sqrt(strength * scale), std::sqrt(mean) + 1) * std::sqrt(mean);
    return std::min(most_row_odds, x - 0.5f * std::log1p(float(2 * pi) * x) - mean);
}

/// The highest peak within `reach` samples, to which `place` then moves.
Row measure_row(const FrontEnd& front_end, const Samples& upchirp, const SymbolReader::Antennas& antennas,
                int reach, double& place)
{
    const int period = length(upchirp), size = period + 2 * reach;
    thread_local Samples samples, combined;
    samples.resize(size);
    combined.assign(size, 0);
    for (int a = 0; a < front_end.antennas(); a++) {
        front_end.read(a, std::llround(place) - reach, size, antennas.scales[a], samples.data());
        dsp::add_weighted(samples.data(), std::conj(antennas.steering[a]), size, combined.data());
    }
    Row row{0, dsp::total_power(combined.data(), size) + 1e-20f};
    int best = 0;
    for (int side = -reach; side <= reach; side++) {
        const Complex peak = dsp::inner_product(&combined[reach + side], upchirp.data(), period);
        if (power(peak) > row.peak) {
            row.peak = power(peak);
            best = side;
        }
    }
    place += best / 2.;
    return row;
}

} // namespace

int count_preamble(const FrontEnd& front_end, const Samples& upchirp, const SymbolReader::Antennas& antennas,
                   const Preamble& preamble, const PeakLine& line)
{
    const double period = length(upchirp) + line.slope;
    const int last_noted =
        length(preamble.strengths) - 1 - std::lround((preamble.last_peak - line.last) / period);
    double place = line.last;
    float peak = 0, strength = 1e-3f; // the means of the rows that the synchroniser read
    for (int count = 1; count <= Lock::upchirps_read; count++, place -= period) {
        const Row row = measure_row(front_end, upchirp, antennas, 0, place);
        peak += row.peak / Lock::upchirps_read;
        strength += row.strength() / Lock::upchirps_read;
    }

    int best = Lock::upchirps_read;
    float odds = 0, best_odds = 0;
    for (int count = best + 1; odds > best_odds - hopeless_odds; count++, place -= period) {
        if (count <= most_measured && place > front_end.oldest()) {
            const bool may_stray = count * line.largest_slope * slope_error > 0.5;
            const Row row = measure_row(front_end, upchirp, antennas, may_stray, place);
            // More noise is a frame on top, which leaves the peak as it was. Less is a step of the gain.
            odds += row_odds(row.strength(), std::min(strength, peak / row.noise + 1e-3f));
        } else if (const int noted = last_noted + 1 - count;
                   noted >= 0 && noted < length(preamble.strengths)) {
            odds += row_odds(std::max(0.f, preamble.strengths[noted]), strength);
        } else {
            break;
        }
        odds += row_prior;
        if (const float total = odds + usual_preamble_prior * (count == usual_preamble); total > best_odds) {
            best_odds = total;
            best = count;
        }
    }
    return best;
}

} // namespace gr::lorafhss::lora
