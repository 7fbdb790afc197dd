#include "lora/rx/preamble_detector.h"

#include "dsp/kernels.h"
#include "dsp/simd.h"
#include "lora/frame.h"

#include <algorithm>

namespace gr::lorafhss::lora
{
namespace
{

constexpr int rows_before = 12; // that a preamble may have run unnoticed
// Samples a row. Half of it moves the window's ends by 0.4 chip, which costs 1 dB.
constexpr double slope_step = 2. / 3;
constexpr float full_window = 0.9f; // of the last sum. A window that has lost a row has 5/6 of it.
constexpr int stretch = 64;         // lags that are screened together; SF5 has no more
constexpr int most_new = 4;         // in one row
constexpr size_t most_open = 16, longest_preamble = 66'000; // a radio sends 65,535 at most
constexpr float least_rows =
    2.2f; // that must stand out, since each counts for no more than this share of a pass
// The fifth strongest row must have this much over the noise, and this share of the second. Tuned for strong
// frames.
constexpr float least_fifth = 2.5f, steadiness = 12;
constexpr float trimmed_below = 4;
constexpr float jump_ratio = 3; // by which another lag must beat a settled preamble's
constexpr int least_sidelobes = 4, samples_per_sidelobe = 128;

/// What noise on these antennas exceeds, summed over the window, in one row out of about a hundred.
///
/// The sum is gamma distributed. The greatest of n normal values is near sqrt(2 ln n), and n is taken as
/// eight times the lines: a line for each lag and slope. benchmarks/false_alarms.py counts what passes.
float threshold(int lines, int antennas)
{
    const float terms = PreambleDetector::window * antennas,
                deviations = std::sqrt(2 * std::log(lines * 8.f));
    return terms *
           std::pow(1 - 1 / (9 * terms) + deviations / (3 * std::sqrt(terms)), 3); // Wilson and Hilferty
}

/// Adds a row's powers over their mean, or with `first` sets them.
ALWAYS_INLINE void add_powers(const float* row, bool first, int count, float* powers)
{
    dsp::Float8 sums[4] = {};
    for (int i = 0; i < count; i += 32)
        for (int k = 0; k < 4; k++)
            sums[k] += dsp::load(row + i + 8 * k);
    const float scale = count / (dsp::sum(sums[0] + sums[1] + sums[2] + sums[3]) + 1e-9f);
    for (int i = 0; i < count; i += 8)
        dsp::store(powers + i, scale * dsp::load(row + i) + (first ? dsp::Float8{} : dsp::load(powers + i)));
}

/// The sum of the rows, where it passes `least` with no row counting for more than `ceiling`. That is
/// because one strong data symbol must not pass for a preamble. `sums` keep the greatest so far. Tells
/// whether any passed.
ALWAYS_INLINE bool sum_rows(const float* const* rows, float ceiling, float least, int from, float* sums)
{
    dsp::Float8 highest{};
    for (int i = from; i < from + stretch; i += 8) {
        dsp::Float8 total{}, limited{};
        for (int r = 0; r < PreambleDetector::window; r++) {
            total += dsp::load(rows[r] + i);
            limited += dsp::min(dsp::load(rows[r] + i), dsp::splat(ceiling));
        }
        dsp::store(sums + i, limited > least ? dsp::max(total, dsp::load(sums + i)) : dsp::load(sums + i));
        highest = dsp::max(highest, limited);
    }
    return dsp::largest(highest) > least;
}

/// The same along each slope, for the stretches in which it could pass.
ALWAYS_INLINE bool
sum_along_slopes(const std::vector<std::array<const float*, PreambleDetector::window>>& lines, float ceiling,
                 float least, int count, float* sums)
{
    bool passed = false;
    for (int from = 0; from < count; from += stretch)
        for (const auto& rows : lines) {
            dsp::Float8 highest{};
            for (int i = from; i < from + stretch; i += 8)
                highest = dsp::max(highest, (dsp::load(rows[0] + i) + dsp::load(rows[1] + i)) +
                                                (dsp::load(rows[2] + i) + dsp::load(rows[3] + i)) +
                                                (dsp::load(rows[4] + i) + dsp::load(rows[5] + i)));
            if (dsp::largest(highest) > least)
                passed |= sum_rows(rows.data(), ceiling, least, from, sums);
        }
    return passed;
}

/// Data symbols and their sidelobes often meet at one lag, in a strong frame or a crowd. They seldom fill all
/// but one row of a window. This is the strength that the best such window keeps up, or zero.
float steady_strength(const std::vector<float>& strengths)
{
    std::array<float, PreambleDetector::window> rows;
    float best = 0;
    for (auto first = strengths.begin(); first + rows.size() <= strengths.end(); ++first) {
        std::copy_n(first, rows.size(), rows.begin());
        std::sort(rows.begin(), rows.end(), std::greater<>());
        if (rows[4] > std::max(rows[1] / steadiness, least_fifth))
            best = std::max(best, rows[4]);
    }
    return best;
}

/// A much weaker preamble at the same lag would carry a strong one on past its downchirps.
void trim(Preamble& preamble, float strength, int period)
{
    std::vector<float>& rows = preamble.strengths;
    const auto is_strong = [&](float row) { return row > strength / trimmed_below; };
    const int extra =
        std::find_if(rows.rbegin(), rows.rend(), is_strong) - rows.rbegin() - PreambleDetector::window + 1;
    if (extra > 0) {
        rows.resize(rows.size() - extra);
        preamble.last_peak -= std::llround(extra * (period + preamble.slope));
    }
}

} // namespace

PreambleDetector::PreambleDetector(const FrontEnd& front_end, const Dynamics& dynamics)
    : d_front_end(front_end), d_compressor(dynamics.chips, 1), d_slopes{0},
      d_ring_size((rows_before + 1 + PulseCompressor::rows) * d_compressor.period()),
      d_powers(d_ring_size + d_compressor.period()), d_sums(d_compressor.period())
{
    for (int step = 1; (step - 0.5) * slope_step < oversampling * dynamics.largest_slope(); step++)
        d_slopes.insert(d_slopes.end(), {step * slope_step, -step * slope_step});
}

std::array<const float*, PreambleDetector::window> PreambleDetector::rows_along(double slope,
                                                                                int64_t newest) const
{
    std::array<const float*, window> rows;
    for (int back = 0; back < window; back++)
        rows[back] = power_at(newest - back * d_compressor.period() - std::lround(back * slope));
    return rows;
}

double PreambleDetector::find_slope(int lag) const
{
    double best = 0;
    float highest = 0;
    for (const double slope : d_slopes) {
        float sum = 0;
        for (const float* power : rows_along(slope, d_row * d_compressor.period() + lag))
            sum += *power;
        if (sum > highest) {
            highest = sum;
            best = slope;
        }
    }
    return best;
}

void PreambleDetector::restart(int64_t row)
{
    d_row = row - 1;
    d_open.clear();
    std::fill(d_powers.begin(), d_powers.end(), 0.f);
}

std::vector<Preamble> PreambleDetector::advance(int lookahead, int64_t last_row)
{
    constexpr int rows = PulseCompressor::rows;
    const int period = d_compressor.period();
    std::vector<Preamble> ended;
    const auto is_following = [&] {
        return std::any_of(d_open.begin(), d_open.end(),
                           [&](const Preamble& p) { return p.first_row <= last_row; });
    };
    while ((d_row + 1 + rows + lookahead) * period <= d_front_end.end() &&
           (d_row < last_row || is_following())) {
        const auto next = [&](int ahead) {
            return &d_powers[floor_mod((d_row + 1 + ahead) * period, d_ring_size)];
        };
        thread_local Samples spare;
        thread_local std::vector<float> powers(rows * oversampling << max_sf);
        d_live_antennas = 0;
        for (int a = 0; a < d_front_end.antennas(); a++) {
            const Complex* samples =
                d_front_end.view(a, (d_row + 1) * period, d_compressor.input_size(), spare);
            const float scale = dsp::unit_scale(samples, d_compressor.input_size());
            if (scale == 0)
                continue;
            d_compressor.compress(samples, scale, powers.data());
            for (int ahead = 0; ahead < rows; ahead++)
                dsp::vectorised<add_powers>(&powers[ahead * period], d_live_antennas == 0, period,
                                            next(ahead));
            d_live_antennas++;
        }
        for (int ahead = 0; ahead < rows; ahead++) {
            if (d_live_antennas == 0)
                std::fill_n(next(ahead), period, 0.f);
            if (next(ahead) == d_powers.data())
                std::copy_n(d_powers.begin(), period, &d_powers[d_ring_size]);
        }
        for (int ahead = 0; ahead < rows; ahead++)
            add_row(ended);
    }
    return ended;
}

void PreambleDetector::add_row(std::vector<Preamble>& ended)
{
    d_row++;
    const int period = d_compressor.period(), antennas = std::max(1, d_live_antennas);
    const float least = threshold(period * length(d_slopes), antennas),
                ceiling = antennas + (least - window * antennas) / least_rows;
    if (d_any_sum)
        std::fill(d_sums.begin(), d_sums.end(), 0.f);
    d_lines.clear();
    for (const double slope : d_slopes)
        d_lines.push_back(rows_along(slope, d_row * period));
    d_any_sum = dsp::vectorised<sum_along_slopes>(d_lines, ceiling, least, period, d_sums.data());

    const int sidelobes = least_sidelobes + period / samples_per_sidelobe; // of a strong peak
    for (auto open = d_open.begin(); open != d_open.end();) {
        follow(*open, sidelobes);
        if (d_sums[lag_of(open->last_peak)] > least && open->strengths.size() < longest_preamble) {
            ++open;
        } else {
            if (const float strength = steady_strength(open->strengths); strength > 0)
                trim(ended.emplace_back(std::move(*open)), strength, period);
            open = d_open.erase(open);
        }
    }

    const auto claim = [&](const Preamble& open) {
        for (int side = -sidelobes; side <= sidelobes; side++)
            d_sums[lag_of(open.last_peak + side)] = 0;
    };
    std::for_each(d_open.begin(), d_open.end(), claim);
    for (int found = 0; d_any_sum && found < most_new && d_open.size() < most_open; found++) {
        const int lag = dsp::index_of_max(d_sums.data(), period);
        if (d_sums[lag] <= least)
            break;
        look_back(d_open.emplace_back(Preamble{d_row * period + lag, std::vector<float>(rows_before),
                                               d_sums[lag], d_sums[lag], find_slope(lag), 0, d_row}),
                  rows_before);
        claim(d_open.back());
    }
}

/// The peak slides as the clocks drift apart, and jumps if it was noticed on a sidelobe. Once the preamble
/// has begun to leave the window, many slopes fit what is left, and the line is only extended.
void PreambleDetector::follow(Preamble& preamble, int reach) const
{
    const int slide = std::lround(preamble.fraction += preamble.slope);
    preamble.fraction -= slide;
    const int64_t expected = preamble.last_peak += d_compressor.period() + slide;
    const bool filling = length(preamble.strengths) < rows_before + window / 2;
    int64_t best = expected;
    for (int side = -reach; side <= reach && (filling || d_sums[lag_of(expected)] > 0); side++)
        if (d_sums[lag_of(expected + side)] >
            std::max(d_sums[lag_of(best)],
                     std::abs(side) <= 1 ? 0 : (filling ? 1 : jump_ratio) * preamble.height))
            best = expected + side;
    const float sum = d_sums[lag_of(best)];
    if (d_slopes.size() == 1 || sum > full_window * preamble.last_sum) {
        preamble.last_peak = best;
        preamble.slope = find_slope(lag_of(best));
    }
    preamble.last_sum = sum;
    preamble.height = std::max(preamble.height, sum);
    preamble.strengths.push_back(0);
    look_back(preamble, preamble.last_peak == expected && d_slopes.size() == 1 ? 2 : window + 2);
}

/// Notes the strength of the last few rows along the preamble's line.
void PreambleDetector::look_back(Preamble& preamble, int rows) const
{
    // Sliding across the edge of a row moves the peak to the row before or after.
    const int64_t behind = d_row - floor_div(preamble.last_peak, d_compressor.period());
    for (int back = std::max<int64_t>(0, -behind); back < rows && back + behind < rows_before; back++) {
        const int64_t peak =
            preamble.last_peak - back * d_compressor.period() - std::lround(back * preamble.slope);
        float& strength = preamble.strengths.rbegin()[back];
        strength = std::max(strength, *power_at(peak) - std::max(0, d_live_antennas - 1));
    }
}

} // namespace gr::lorafhss::lora
