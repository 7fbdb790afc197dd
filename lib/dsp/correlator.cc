// The lanes are the eight polyphase parts. After their transforms, a twist and a DFT across the lanes finish
// it.
#include "dsp/correlator.h"

namespace gr::lorafhss::dsp
{
namespace
{

using namespace lane_fft;

constexpr int cached_block = 256; // vectors, which with their pattern fit the first cache

/// An eight-point DFT in each lane, in the order that lane_fft gives.
template <bool inverse>
ALWAYS_INLINE void eight_points(Parts* x)
{
    constexpr float half_root = 0.70710678f;
    const auto halves = [&]() __attribute__((always_inline))
    {
        for (int k = 0; k < 4; k++) {
            const Parts sum = x[k] + x[k + 4];
            x[k + 4] = x[k] - x[k + 4];
            x[k] = sum;
        }
    };
    // Times the first, second and third powers of exp(-2 pi j / 8), or of its conjugate.
    const auto turn = [&]() __attribute__((always_inline))
    {
        constexpr float sign = inverse ? -1 : 1;
        x[5] = {(x[5].real + sign * x[5].imag) * half_root, (x[5].imag - sign * x[5].real) * half_root};
        x[6] = {sign * x[6].imag, -sign * x[6].real};
        x[7] = {(sign * x[7].imag - x[7].real) * half_root, (x[7].imag + sign * x[7].real) * -half_root};
    };
    if constexpr (inverse) {
        inverse_butterfly(x[0], x[1], x[2], x[3]);
        inverse_butterfly(x[4], x[5], x[6], x[7]);
        turn();
        halves();
    } else {
        halves();
        turn();
        butterfly(x[0], x[1], x[2], x[3]);
        butterfly(x[4], x[5], x[6], x[7]);
    }
}

/// Swaps the lanes of eight vectors with their places.
template <Float8 Parts::*part>
ALWAYS_INLINE void transpose(const Parts* in, Parts* out)
{
    for (int half = 0; half < 2; half++) {
        Float8 rows[4], pairs[4];
        for (int k = 0; k < 4; k++)
            rows[k] = half ? SHUFFLE(in[k].*part, in[k + 4].*part, 4, 5, 6, 7, 12, 13, 14, 15)
                           : SHUFFLE(in[k].*part, in[k + 4].*part, 0, 1, 2, 3, 8, 9, 10, 11);
        for (int k = 0; k < 4; k += 2) {
            pairs[k] = SHUFFLE(rows[k], rows[k + 1], 0, 8, 1, 9, 4, 12, 5, 13);
            pairs[k + 1] = SHUFFLE(rows[k], rows[k + 1], 2, 10, 3, 11, 6, 14, 7, 15);
        }
        for (int k = 0; k < 2; k++) {
            out[4 * half + 2 * k].*part = SHUFFLE(pairs[k], pairs[k + 2], 0, 1, 8, 9, 4, 5, 12, 13);
            out[4 * half + 2 * k + 1].*part = SHUFFLE(pairs[k], pairs[k + 2], 2, 3, 10, 11, 6, 7, 14, 15);
        }
    }
}

ALWAYS_INLINE void transpose(const Parts* in, Parts* out)
{
    transpose<&Parts::real>(in, out);
    transpose<&Parts::imag>(in, out);
}

/// The DFTs across the lanes of eight vectors. The first twist is one.
ALWAYS_INLINE void to_bins(const Parts* data, const Parts* twists, Parts* bins)
{
    transpose(data, bins);
    for (int k = 1; k < 8; k++)
        bins[k] = product(bins[k], twists[k]);
    eight_points<false>(bins);
}

ALWAYS_INLINE void multiply_bins(Parts* data, const Parts* pattern, const Parts* twists)
{
    Parts bins[8];
    to_bins(data, twists, bins);
    for (int k = 0; k < 8; k++)
        bins[k] = product<true>(bins[k], pattern[k]);
    eight_points<true>(bins);
    for (int k = 1; k < 8; k++)
        bins[k] = product<true>(bins[k], twists[k]);
    transpose(bins, data);
}

ALWAYS_INLINE void split(const Complex* in, float scale, int count, Parts* out)
{
    for (int i = 0; i < count; i++) {
        const auto [real, imag] = load_apart(in + 8 * i);
        out[i] = {real * scale, imag * scale};
    }
}

// The first pass's roots are all one.
ALWAYS_INLINE void split_and_pass(const Complex* in, float scale, int quarter, Parts* data)
{
    for (int i = 0; i < quarter; i++) {
        Parts x[4];
        for (int k = 0; k < 4; k++)
            split(in + 8 * (i + k * quarter), scale, 1, x + k);
        butterfly(x[0], x[1], x[2], x[3]);
        for (int k = 0; k < 4; k++)
            data[i + k * quarter] = x[k];
    }
}

ALWAYS_INLINE void pass_and_square(const Parts* data, int quarter, int count, float* out)
{
    for (int i = 0; i < quarter; i++) {
        Parts x[4] = {data[i], data[i + quarter], data[i + 2 * quarter], data[i + 3 * quarter]};
        inverse_butterfly(x[0], x[1], x[2], x[3]);
        for (int k = 0; k < 4; k++)
            if (i + k * quarter < count)
                store(out + 8 * (i + k * quarter), dsp::powers(x[k]));
    }
}

ALWAYS_INLINE void correlate(const Complex* in, float scale, int count, const Roots* roots,
                             const Parts* twists, const Parts* pattern, Parts* data, int lags, float* out)
{
    const int top = top_size(count), small = std::min(top, cached_block);
    // A large transform's first and last passes are joined to the copying in and out.
    const int outer = top == count && top > small ? top / 4 : top;
    if (outer < top)
        split_and_pass(in, scale, outer, data);
    else
        split(in, scale, count, data);
    if (top < count)
        halve(data, top);
    for (int size = outer; size > small; size /= 4)
        pass<false>(data, roots, 0, count, size);
    for (int first = 0; first < count; first += small) {
        for (int size = small; size > 1; size /= 4)
            pass<false>(data, roots, first, first + small, size);
        for (int i = first; i < first + small; i += 8)
            multiply_bins(data + i, pattern + i, twists + i);
        for (int size = 4; size <= small; size *= 4)
            pass<true>(data, roots, first, first + small, size);
    }
    for (int size = 4 * small; size <= outer; size *= 4)
        pass<true>(data, roots, 0, count, size);
    if (outer < top)
        return pass_and_square(data, outer, lags / 8, out);
    if (top < count)
        halve(data, top);
    for (int i = 0; i < lags / 8; i++)
        store(out + 8 * i, dsp::powers(data[i]));
}

} // namespace

Correlator::Correlator(const Samples& pattern)
    : d_roots(make_roots(length(pattern) / 8)), d_twists(pattern.size() / 8), d_pattern(d_twists.size())
{
    const int count = length(d_pattern);
    require(count >= 16 && __builtin_popcount(length(pattern)) == 1,
            "a correlator's size must be a power of two");
    for (int index = 0; index < count; index++) {
        const double turns = -turns_of(index);
        for (int lane = 0; lane < 8; lane++) {
            const Complex twist = phasor(float(turns * lane / 8));
            Parts& transposed = d_twists[index / 8 * 8 + lane];
            transposed.real[index % 8] = twist.real();
            transposed.imag[index % 8] = twist.imag();
        }
    }
    split(pattern.data(), 1.f / size(), count, d_pattern.data());
    forward(d_pattern.data(), d_roots.data(), count);
    const std::vector<Parts> lanes = d_pattern;
    for (int index = 0; index < count; index += 8)
        to_bins(&lanes[index], &d_twists[index], &d_pattern[index]);
}

void Correlator::powers(const Complex* in, float scale, int lags, float* out) const
{
    thread_local std::vector<Parts> data;
    data.resize(std::max(data.size(), d_pattern.size()));
    vectorised<correlate>(in, scale, length(d_pattern), d_roots.data(), d_twists.data(), d_pattern.data(),
                          data.data(), lags, out);
}

} // namespace gr::lorafhss::dsp
