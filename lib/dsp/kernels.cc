#include "dsp/kernels.h"

#include "dsp/simd.h"

#include <algorithm>
#include <limits>

namespace gr::lorafhss::dsp
{
namespace
{

constexpr float limit = 1e5f;
constexpr Float8 minus_plus{-1, 1, -1, 1, -1, 1, -1, 1};

ALWAYS_INLINE void copy_finite_loop(const Complex* in, Complex* out, size_t count)
{
    const auto* from = reinterpret_cast<const float*>(in);
    auto* to = reinterpret_cast<float*>(out);
    for (size_t i = 0; i < 2 * count; i++)
        to[i] = std::fabs(from[i]) < 1e32f ? from[i] : 0.f;
}

ALWAYS_INLINE Float8 limited(Float8 x) { return max(min(x, splat(limit)), splat(-limit)); }

ALWAYS_INLINE void scale_and_limit_loop(const Complex* in, int count, float scale, Complex* out)
{
    int i = 0;
    for (; i + 4 <= count; i += 4)
        store(out + i, limited(load(in + i) * scale));
    for (; i < count; i++)
        out[i] = {std::max(-limit, std::min(limit, in[i].real() * scale)),
                  std::max(-limit, std::min(limit, in[i].imag() * scale))};
}

ALWAYS_INLINE float unit_scale_loop(const Complex* samples, int count)
{
    const float top = largest<true>(reinterpret_cast<const float*>(samples), 2 * count);
    return top > 1e-36f ? 1 / top : 0;
}

ALWAYS_INLINE void add_weighted_loop(const Complex* in, Complex weight, size_t count, Complex* out)
{
    const Float8 imag = minus_plus * weight.imag();
    size_t i = 0;
    for (; i + 4 <= count; i += 4)
        store(out + i, load(out + i) + load(in + i) * weight.real() + swap_parts(load(in + i)) * imag);
    for (; i < count; i++)
        out[i] += times(in[i], weight);
}

// Sums run in several vectors at once, since each addition must wait for the one before.
ALWAYS_INLINE float total_power_loop(const Complex* samples, int count)
{
    Float8 sums[4] = {};
    int i = 0;
    for (; i + 16 <= count; i += 16)
        for (int k = 0; k < 4; k++)
            sums[k] += load(samples + i + 4 * k) * load(samples + i + 4 * k);
    for (; i + 4 <= count; i += 4)
        sums[0] += load(samples + i) * load(samples + i);
    float total = sum(sums[0] + sums[1] + sums[2] + sums[3]);
    for (; i < count; i++)
        total += power(samples[i]);
    return total;
}

ALWAYS_INLINE Complex inner_product_loop(const Complex* a, const Complex* b, int count)
{
    Float8 straight[2] = {}, crossed[2] = {};
    int i = 0;
    for (; i + 8 <= count; i += 8)
        for (int k = 0; k < 2; k++) {
            const Float8 x = load(a + i + 4 * k), y = load(b + i + 4 * k);
            straight[k] += x * y;
            crossed[k] += x * swap_parts(y);
        }
    Complex total(sum(straight[0] + straight[1]), sum((crossed[0] + crossed[1]) * minus_plus));
    for (; i < count; i++)
        total += times_conj(a[i], b[i]);
    return total;
}

ALWAYS_INLINE int index_of_max_loop(const float* values, int count)
{
    const float top = largest(values, count);
    int first = count - 1;
#pragma omp simd reduction(min : first)
    for (int i = 0; i < count; i++)
        first = std::min(first, values[i] == top ? i : count);
    return first;
}

/// Eight phasors, of the turns start + slope i + curve i².
ALWAYS_INLINE Parts phasors(double start, double slope, double curve)
{
    const float from = start - std::floor(start), pace = slope - std::floor(slope + 0.5), bend = curve;
    constexpr Float8 lanes{0, 1, 2, 3, 4, 5, 6, 7};
    return phasor(from + (pace + bend * lanes) * lanes);
}

/// Each vector is the last times a step, which itself turns steadily. The errors of that grow, so it starts
/// afresh before they pass a few millionths of a turn.
ALWAYS_INLINE void fill_chirp_loop(Complex* out, int count, double start, double slope, double curve)
{
    constexpr int run = 128;
    const Parts bend = phasors(128 * curve, 0, 0);
    for (int first = 0; first < count; first += run) {
        const double rate = slope + 2 * curve * first;
        Parts value = phasors(start + (slope + curve * first) * first, rate, curve);
        Parts step = phasors(8 * rate + 64 * curve, 16 * curve, 0);
        int i = first;
        for (; i + 8 <= std::min(count, first + run); i += 8) {
            store_together(out + i, value.real, value.imag);
            value = product(value, step);
            step = product(step, bend);
        }
        if (i < first + run)
            for (int lane = 0; i + lane < count; lane++)
                out[i + lane] = {value.real[lane], value.imag[lane]};
    }
}

} // namespace

void copy_finite(const Complex* in, Complex* out, size_t count)
{
    vectorised<copy_finite_loop>(in, out, count);
}

void scale_and_limit(const Complex* in, int count, float scale, Complex* out)
{
    vectorised<scale_and_limit_loop>(in, count, scale, out);
}

Complex inner_product(const Complex* a, const Complex* b, int count)
{
    return vectorised<inner_product_loop>(a, b, count);
}

float unit_scale(const Complex* samples, int count) { return vectorised<unit_scale_loop>(samples, count); }

void add_weighted(const Complex* in, Complex weight, size_t count, Complex* out)
{
    vectorised<add_weighted_loop>(in, weight, count, out);
}

float total_power(const Complex* samples, int count) { return vectorised<total_power_loop>(samples, count); }

int index_of_max(const float* values, int count) { return vectorised<index_of_max_loop>(values, count); }

void fill_chirp(Complex* out, int count, double start, double slope, double curve)
{
    vectorised<fill_chirp_loop>(out, count, start, slope, curve);
}

float level_steps(Complex* samples, int count, int block)
{
    constexpr float least_step = 6; // two blocks of 16 samples of noise differ by more once in 100,000
    const int blocks = count / block;
    const auto size = [&](int index) { return index + 1 < blocks ? block : count - index * block; };
    std::vector<float> powers(blocks);
    float mean = 0, least = INFINITY, most = 0;
    for (int i = 0; i < blocks; i++) {
        powers[i] = total_power(samples + i * block, size(i)) / size(i);
        mean += powers[i] / blocks;
        least = std::min(least, powers[i]);
        most = std::max(most, powers[i]);
    }
    // A filter's tail in silence can be so faint that this floor is zero.
    const float floor = 1e-6f * mean;
    if (most <= least_step * least || floor < std::numeric_limits<float>::min())
        return 1;
    for (int i = 0; i < blocks; i++)
        scale_and_limit(samples + i * block, size(i), std::sqrt(mean / (powers[i] + floor)));
    return most / (least + floor);
}

std::vector<float> moving_average(const std::vector<float>& values, int reach)
{
    const int count = length(values);
    std::vector<double> before(count + 1);
    for (int i = 0; i < count; i++)
        before[i + 1] = before[i] + values[i];
    std::vector<float> means(count);
    for (int i = 0; i < count; i++) {
        const int first = std::max(0, i - reach), end = std::min(count, i + reach + 1);
        means[i] = (before[end] - before[first]) / (end - first);
    }
    return means;
}

} // namespace gr::lorafhss::dsp
