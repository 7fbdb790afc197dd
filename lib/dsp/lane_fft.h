// Eight Fourier transforms at once, one in each lane, whose bins come out in bit-reversed order.
//
// The samples are a polynomial modulo x^size - 1. Each pass splits a modulus x^n - r⁴ into four, x^(n/4) - r
// and its like.
#pragma once

#include "dsp/simd.h"

#include <array>

namespace gr::lorafhss::dsp::lane_fft
{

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

ALWAYS_INLINE void forward(Parts* data, const Roots* roots, int size)
{
    if (top_size(size) < size)
        halve(data, size / 2);
    for (int block = top_size(size); block > 1; block /= 4)
        pass<false>(data, roots, 0, size, block);
}

} // namespace gr::lorafhss::dsp::lane_fft
