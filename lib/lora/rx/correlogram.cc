#include "lora/rx/correlogram.h"

#include "dsp/kernels.h"
#include "dsp/simd.h"
#include "lora/frame.h"

namespace gr::lorafhss::lora
{
namespace
{

// Samples a row. Half of it moves the window's ends by 0.4 chip, which costs 1 dB.
constexpr double slope_step = 2. / 3;
constexpr int block = 8, stretch = 8 * block; // lags that are screened together; SF5 has no more
constexpr int top_margin = 4;                 // blocks, more than any slope reaches

/// Adds a row's powers over their mean, or with `first` sets them.
ALWAYS_INLINE void add_powers(const float* row, bool first, int count, float* powers)
{
    dsp::Float8 sums[8] = {};
    for (int i = 0; i < count; i += 64)
        for (int k = 0; k < 8; k++)
            sums[k] += dsp::load(row + i + 8 * k);
    const dsp::Float8 total =
        (sums[0] + sums[1]) + (sums[2] + sums[3]) + (sums[4] + sums[5]) + (sums[6] + sums[7]);
    const float scale = count / (dsp::sum(total) + 1e-20f);
    for (int i = 0; i < count; i += 8)
        dsp::store(powers + i, scale * dsp::load(row + i) + (first ? dsp::Float8{} : dsp::load(powers + i)));
}

/// Correlogram::sum_lines for one stretch of one line.
ALWAYS_INLINE bool sum_rows(const float* const* rows, float ceiling, float least, int from, float* sums)
{
    dsp::Float8 highest{};
    for (int i = from; i < from + stretch; i += 8) {
        dsp::Float8 total{}, limited{};
        for (int r = 0; r < Correlogram::window; r++) {
            total += dsp::load(rows[r] + i);
            limited += dsp::min(dsp::load(rows[r] + i), dsp::splat(ceiling));
        }
        dsp::store(sums + i, limited > least ? dsp::max(total, dsp::load(sums + i)) : dsp::load(sums + i));
        highest = dsp::max(highest, limited);
    }
    return dsp::largest(highest) > least;
}

/// The same without the ceiling, which is much cheaper, and passes whenever that would.
ALWAYS_INLINE bool may_pass(const std::array<const float*, Correlogram::window>& rows, float least, int from)
{
    int passed = 0;
#pragma omp simd reduction(| : passed)
    for (int i = from; i < from + stretch; i++)
        passed |= (rows[0][i] + rows[1][i]) + (rows[2][i] + rows[3][i]) + (rows[4][i] + rows[5][i]) > least
                      ? -1
                      : 0;
    return passed;
}

/// The greatest of each `block` powers.
ALWAYS_INLINE void find_tops(const float* powers, int count, float* tops)
{
    for (int i = 0; i < count; i += 8 * block) {
        dsp::Float8 halves[4], quarters[2];
        for (int k = 0; k < 4; k++) {
            const dsp::Float8 a = dsp::load(powers + i + 8 * k), b = dsp::load(powers + i + 8 * k + 32);
            halves[k] =
                dsp::max(SHUFFLE(a, b, 0, 1, 2, 3, 8, 9, 10, 11), SHUFFLE(a, b, 4, 5, 6, 7, 12, 13, 14, 15));
        }
        for (int k = 0; k < 2; k++) {
            const dsp::Float8 a = halves[2 * k], b = halves[2 * k + 1];
            quarters[k] =
                dsp::max(SHUFFLE(a, b, 0, 1, 8, 9, 4, 5, 12, 13), SHUFFLE(a, b, 2, 3, 10, 11, 6, 7, 14, 15));
        }
        const dsp::Float8 a = quarters[0], b = quarters[1];
        dsp::store(tops + i / block, dsp::max(SHUFFLE(a, b, 0, 2, 8, 10, 4, 6, 12, 14),
                                              SHUFFLE(a, b, 1, 3, 9, 11, 5, 7, 13, 15)));
    }
}

/// No line through this stretch has a greater limited sum. Each row's tops are read so many blocks to either
/// side.
ALWAYS_INLINE float bound_of(const float* const* tops, const int* reaches, float ceiling, int from)
{
    dsp::Float8 total{};
#pragma GCC unroll 6
    for (int r = 0; r < Correlogram::window; r++) {
        const float* own = tops[r] + from / block;
        dsp::Float8 highest = dsp::load(own);
        for (int side = 1; side <= reaches[r]; side++)
            highest = dsp::max(highest, dsp::max(dsp::load(own - side), dsp::load(own + side)));
        total += dsp::min(highest, dsp::splat(ceiling));
    }
    return dsp::largest(total);
}

/// The sums along each slope, for the stretches in which they could pass.
ALWAYS_INLINE bool sum_along_slopes(const std::vector<std::array<const float*, Correlogram::window>>& lines,
                                    const float* const* tops, const int* reaches, float ceiling, float least,
                                    int count, float* sums)
{
    bool passed = false;
    for (int from = 0; from < count; from += stretch)
        if (bound_of(tops, reaches, ceiling, from) > least)
            for (const auto& rows : lines)
                passed |= may_pass(rows, least, from) && sum_rows(rows.data(), ceiling, least, from, sums);
    return passed;
}

} // namespace

Correlogram::Correlogram(const FrontEnd& front_end, const Dynamics& dynamics, int history)
    : d_front_end(front_end), d_compressor(dynamics.chips, 1), d_slopes{0},
      d_ring_size((history + PulseCompressor::rows) * period()), d_powers(d_ring_size + period()),
      d_tops(d_ring_size / block + 2 * top_margin)
{
    for (int step = 1; (step - 0.5) * slope_step < oversampling * dynamics.largest_slope(); step++)
        d_slopes.insert(d_slopes.end(), {step * slope_step, -step * slope_step});
    d_lines.resize(d_slopes.size());
    for (const double slope : d_slopes) {
        std::array<int, window>& backs = d_backs.emplace_back();
        for (int back = 0; back < window; back++)
            backs[back] = back * period() + std::lround(back * slope);
    }
    for (int back = 0; back < window; back++)
        d_reaches[back] = (std::lround(back * std::fabs(d_slopes.back())) + block - 1) / block;
}

void Correlogram::clear()
{
    std::fill(d_powers.begin(), d_powers.end(), 0.f);
    std::fill(d_tops.begin(), d_tops.end(), 0.f);
}

int Correlogram::measure(int64_t first_row)
{
    constexpr int rows = PulseCompressor::rows;
    const int period = d_compressor.period();
    int live = 0;
    const auto next = [&](int ahead) {
        return &d_powers[floor_mod((first_row + ahead) * period, d_ring_size)];
    };
    thread_local Samples spare;
    thread_local std::vector<float> powers(rows * oversampling << max_sf);
    for (int a = 0; a < d_front_end.antennas(); a++) {
        const Complex* samples = d_front_end.view(a, first_row * period, d_compressor.input_size(), spare);
        const float scale = d_front_end.unit_scale(a, first_row * period, d_compressor.input_size());
        if (scale == 0)
            continue;
        d_compressor.compress(samples, scale, powers.data());
        for (int ahead = 0; ahead < rows; ahead++)
            dsp::vectorised<add_powers>(&powers[ahead * period], live == 0, period, next(ahead));
        live++;
    }
    for (int ahead = 0; ahead < rows; ahead++) {
        if (live == 0)
            std::fill_n(next(ahead), period, 0.f);
        if (next(ahead) == d_powers.data())
            std::copy_n(d_powers.begin(), period, &d_powers[d_ring_size]);
        dsp::vectorised<find_tops>(next(ahead), period,
                                   &d_tops[top_margin + (next(ahead) - d_powers.data()) / block]);
    }
    std::copy_n(d_tops.end() - 2 * top_margin, top_margin, d_tops.begin());
    std::copy_n(d_tops.begin() + top_margin, top_margin, d_tops.end() - top_margin);
    return live;
}

std::array<const float*, Correlogram::window> Correlogram::rows_along(int slope, int newest_place) const
{
    std::array<const float*, window> rows;
    for (int back = 0; back < window; back++) {
        const int place = newest_place - d_backs[slope][back];
        rows[back] = &d_powers[place < 0 ? place + d_ring_size : place];
    }
    return rows;
}

bool Correlogram::sum_lines(int64_t row, float ceiling, float least, float* sums)
{
    const int place = floor_mod(row * period(), d_ring_size);
    for (int slope = 0; slope < slopes(); slope++)
        d_lines[slope] = rows_along(slope, place);
    std::array<const float*, window> tops;
    for (int back = 0; back < window; back++)
        tops[back] = &d_tops[top_margin + (d_lines[0][back] - d_powers.data()) / block];
    return dsp::widest<sum_along_slopes>(d_lines, tops.data(), d_reaches.data(), ceiling, least, period(),
                                         sums);
}

double Correlogram::best_slope(int64_t row, int lag) const
{
    double best = 0;
    float highest = 0;
    for (int slope = 0; slope < slopes(); slope++) {
        float sum = 0;
        for (const float* power : rows_along(slope, floor_mod(row * period() + lag, d_ring_size)))
            sum += *power;
        if (sum > highest) {
            highest = sum;
            best = d_slopes[slope];
        }
    }
    return best;
}

} // namespace gr::lorafhss::lora
