// Eight Fourier transforms at once, one in each lane, whose bins come out in bit-reversed order.
//
// The samples are a polynomial modulo x^size - 1. Each pass splits a modulus x^n - r⁴ into four, x^(n/4) - r
// and its like.
#pragma once

#include "dsp/simd.h"

#include <array>

namespace gr::lorafhss::dsp::lane_fft
{

constexpr int cached_block = 256; // vectors, which with as many again fit the first cache

/// For each block of a pass: r, r² and r³.
using Roots = std::array<Complex, 3>;

/// Block `index` of any pass is modulo x^n - exp(-2 pi j this). After the last, it is the bin's frequency.
inline double turns_of(int index)
{
    double turns = 0;
    for (double weight = 0.5; index > 0; index /= 2, weight /= 2)
        turns += index % 2 * weight;
    return turns;
}

inline std::vector<Roots> make_roots(int size)
{
    std::vector<Roots> roots;
    for (int index = 0; index < size / 4; index++) {
        const double turns = -turns_of(index);
        roots.push_back({phasor(turns / 4), phasor(turns / 2), phasor(3 * turns / 4)});
    }
    return roots;
}

ALWAYS_INLINE void butterfly(Parts& a, Parts& b, Parts& c, Parts& d)
{
    const Parts even = a + c, other = a - c, odd = b + d, turned{b.imag - d.imag, d.real - b.real};
    a = even + odd;
    b = even - odd;
    c = other + turned;
    d = other - turned;
}

ALWAYS_INLINE void inverse_butterfly(Parts& a, Parts& b, Parts& c, Parts& d)
{
    const Parts even = a + b, odd = a - b, other = c + d, turned{d.imag - c.imag, c.real - d.real};
    a = even + other;
    b = odd + turned;
    c = even - other;
    d = odd - turned;
}

/// One pass over the blocks of `size` vectors from vector `first` to `end`.
template <bool inverse>
ALWAYS_INLINE void pass(Parts* data, const Roots* roots, int first, int end, int size)
{
    const int quarter = size / 4;
    roots += first >> __builtin_ctz(size);
    for (Parts* block = data + first; block < data + end; block += size, roots++) {
        const Parts r1 = broadcast((*roots)[0]), r2 = broadcast((*roots)[1]), r3 = broadcast((*roots)[2]);
        for (Parts* x = block; x < block + quarter; x++) {
            Parts a = x[0], b = x[quarter], c = x[2 * quarter], d = x[3 * quarter];
            if constexpr (inverse) {
                inverse_butterfly(a, b, c, d);
                b = product<true>(b, r1);
                c = product<true>(c, r2);
                d = product<true>(d, r3);
            } else {
                b = product(b, r1);
                c = product(c, r2);
                d = product(d, r3);
                butterfly(a, b, c, d);
            }
            x[0] = a;
            x[quarter] = b;
            x[2 * quarter] = c;
            x[3 * quarter] = d;
        }
    }
}

/// The pass that an odd power of two needs besides. It is its own inverse.
ALWAYS_INLINE void halve(Parts* data, int half)
{
    for (int i = 0; i < half; i++) {
        const Parts a = data[i], b = data[half + i];
        data[i] = a + b;
        data[half + i] = a - b;
    }
}

/// The size of the first pass's blocks.
inline int top_size(int size) { return __builtin_ctz(size) % 2 ? size / 2 : size; }

/// The passes from blocks of `top` vectors down, each as far as it can go while its data is in the cache.
ALWAYS_INLINE void finish_forward(Parts* data, const Roots* roots, int size, int top)
{
    const int small = std::min(top, cached_block);
    for (int first = 0; first < size; first += small) {
        for (int block = top; block > small; block /= 4)
            if (first % block == 0)
                pass<false>(data, roots, first, first + block, block);
        for (int block = small; block > 1; block /= 4)
            pass<false>(data, roots, first, first + small, block);
    }
}

ALWAYS_INLINE void forward(Parts* data, const Roots* roots, int size)
{
    if (top_size(size) < size)
        halve(data, size / 2);
    finish_forward(data, roots, size, top_size(size));
}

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

} // namespace gr::lorafhss::dsp::lane_fft
