#include "dsp/kernels.h"

#include "dsp/simd.h"

#include <algorithm>

namespace gr::lorafhss::dsp
{
namespace
{

ALWAYS_INLINE void copy_finite_loop(const Complex* in, Complex* out, size_t count)
{
    const auto* from = reinterpret_cast<const float*>(in);
    auto* to = reinterpret_cast<float*>(out);
    for (size_t i = 0; i < 2 * count; i++)
        to[i] = std::fabs(from[i]) < 1e32f ? from[i] : 0.f;
}

ALWAYS_INLINE void scale_and_limit_loop(Complex* samples, int count, float scale)
{
    auto* parts = reinterpret_cast<float*>(samples);
    for (int i = 0; i < 2 * count; i++)
        parts[i] = std::max(-1e5f, std::min(1e5f, parts[i] * scale));
}

ALWAYS_INLINE float unit_scale_loop(const Complex* samples, int count)
{
    const float top = largest<true>(reinterpret_cast<const float*>(samples), 2 * count);
    return top > 1e-36f ? 1 / top : 0;
}

ALWAYS_INLINE void add_weighted_loop(const Complex* __restrict in, Complex weight, size_t count,
                                     Complex* __restrict out)
{
    const auto* from = reinterpret_cast<const float*>(in);
    auto* to = reinterpret_cast<float*>(out);
    const float real = weight.real(), imag = weight.imag();
    for (size_t i = 0; i < count; i++) {
        to[2 * i] += from[2 * i] * real - from[2 * i + 1] * imag;
        to[2 * i + 1] += from[2 * i] * imag + from[2 * i + 1] * real;
    }
}

ALWAYS_INLINE float total_power_loop(const Complex* samples, int count)
{
    const auto* parts = reinterpret_cast<const float*>(samples);
    float total = 0;
#pragma omp simd reduction(+ : total)
    for (int i = 0; i < 2 * count; i++)
        total += parts[i] * parts[i];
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

ALWAYS_INLINE void fill_chirp_loop(Complex* out, int count, double start, double slope, double curve)
{
    auto* parts = reinterpret_cast<float*>(out);
    // Doubles are half as fast, and within a short run floats hold the phase to a millionth of a turn.
    constexpr int run = 32;
    for (int first = 0; first < count; first += run) {
        const double turns = start + (slope + curve * first) * first, rate = slope + 2 * curve * first;
        const float from = turns - std::floor(turns), pace = rate - std::floor(rate + 0.5), bend = curve;
        for (int i = 0; i < std::min(run, count - first); i++) {
            const Complex z = phasor(from + (pace + bend * i) * i);
            parts[2 * (first + i)] = z.real();
            parts[2 * (first + i) + 1] = z.imag();
        }
    }
}

} // namespace

void copy_finite(const Complex* in, Complex* out, size_t count)
{
    vectorised<copy_finite_loop>(in, out, count);
}

void scale_and_limit(Complex* samples, int count, float scale)
{
    vectorised<scale_and_limit_loop>(samples, count, scale);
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
    if (most <= least_step * least)
        return 1;
    for (int i = 0; i < blocks; i++)
        scale_and_limit(samples + i * block, size(i), std::sqrt(mean / (powers[i] + 1e-6f * mean)));
    return most / (least + 1e-6f * mean);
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
