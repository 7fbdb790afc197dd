// Portable vector arithmetic, and elementary functions that the compiler can vectorise.
#pragma once

#include "dsp/types.h"

#include <algorithm>
#include <cmath>
#include <cstring>

#if defined(__x86_64__)
#include <xmmintrin.h>
#endif

#define ALWAYS_INLINE inline __attribute__((always_inline))

namespace gr::lorafhss::dsp
{

#if defined(__x86_64__)
template <auto loop, typename... Arguments>
__attribute__((target("avx2,fma,bmi2"))) auto with_avx2(Arguments&&... arguments)
{
    return loop(arguments...);
}

inline bool has_avx2()
{
    static const bool has =
        (__builtin_cpu_init(),
         __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") && __builtin_cpu_supports("bmi2"));
    return has;
}
#endif

/// Calls an ALWAYS_INLINE function as compiled for AVX2, if the processor has that. Every arm64 has NEON, and
/// needs no choice. The attribute target_clones would do this only with GCC and glibc.
template <auto loop, typename... Arguments>
auto vectorised(Arguments&&... arguments)
{
#if defined(__x86_64__)
    if (has_avx2())
        return with_avx2<loop>(arguments...);
#endif
    return loop(arguments...);
}

using Float8 = float __attribute__((vector_size(32)));
using Int8 = int32_t __attribute__((vector_size(32)));

/// Containers hold this, because a bare Float8 is aligned differently with and without AVX.
template <int count>
struct alignas(32) Vectors {
    Float8 v[count];
    ALWAYS_INLINE Float8& operator[](int i) { return v[i]; }
    ALWAYS_INLINE const Float8& operator[](int i) const { return v[i]; }
};

ALWAYS_INLINE Float8 splat(float x) { return Float8{} + x; }

ALWAYS_INLINE Float8 load(const float* from)
{
    Float8 x;
    std::memcpy(&x, from, sizeof x);
    return x;
}

ALWAYS_INLINE void store(float* to, Float8 x) { std::memcpy(to, &x, sizeof x); }

/// Lane i of the result is lane i + by of x.
template <int by>
ALWAYS_INLINE Float8 rotate(Float8 x)
{
    return Float8{x[by % 8],       x[(by + 1) % 8], x[(by + 2) % 8], x[(by + 3) % 8],
                  x[(by + 4) % 8], x[(by + 5) % 8], x[(by + 6) % 8], x[(by + 7) % 8]};
}

ALWAYS_INLINE float sum(Float8 x)
{
    x += rotate<4>(x);
    x += Float8{x[2], x[3], x[0], x[1], x[6], x[7], x[4], x[5]};
    return x[0] + x[1];
}

ALWAYS_INLINE Float8 max(Float8 a, Float8 b) { return a > b ? a : b; }

ALWAYS_INLINE float largest(Float8 x)
{
    x = max(x, rotate<4>(x));
    x = max(x, Float8{x[2], x[3], x[0], x[1], x[6], x[7], x[4], x[5]});
    return x[0] > x[1] ? x[0] : x[1];
}

/// Spelled out, since Clang vectorises a maximum of floats only if it may assume that none is NaN.
template <bool magnitudes = false>
ALWAYS_INLINE float largest(const float* values, int count)
{
    Float8 tops = splat(-INFINITY);
    int i = 0;
    for (; i + 8 <= count; i += 8) {
        const Float8 x = load(values + i);
        tops = max(magnitudes ? max(x, -x) : x, tops);
    }
    float top = largest(tops);
    for (; i < count; i++)
        top = std::max(top, magnitudes ? std::fabs(values[i]) : values[i]);
    return top;
}

/// exp(x) for x <= 0, within 0.02%. Below -60 it returns exp(-60), which keeps products normal.
ALWAYS_INLINE Float8 exp_negative(Float8 x)
{
    const Float8 octaves = (x > -60.f ? x : splat(-60.f)) * 1.442695f + 127.f;
    const Int8 whole = __builtin_convertvector(octaves, Int8);
    const Float8 f = octaves - __builtin_convertvector(whole, Float8);
    return reinterpret_cast<Float8>(whole << 23) * (1.f + f * (0.695502f + f * (0.22627f + f * 0.078024f)));
}

/// The natural logarithm of a normal positive number, within 0.001.
ALWAYS_INLINE Float8 log_positive(Float8 x)
{
    const Int8 bits = reinterpret_cast<Int8>(x);
    const Float8 f = reinterpret_cast<Float8>((bits & 0x7F'FFFF) | 0x3F80'0000) - 1.f;
    return __builtin_convertvector((bits >> 23) - 127, Float8) * 0.693147f +
           f * (0.98623f + f * (-0.40137f + f * 0.108287f));
}

/// exp(2 pi j turns), within 1e-6 for |turns| of order one.
ALWAYS_INLINE Complex phasor(float turns)
{
    // Taylor series of the half angle, then doubled: no branches, so loops over it vectorise.
    const float nearest = static_cast<float>(static_cast<int>(turns + std::copysign(0.5f, turns)));
    const float x = (turns - nearest) * float(pi), xx = x * x;
    const float s =
        x *
        (1 + xx * (-1.f / 6 + xx * (1.f / 120 + xx * (-1.f / 5040 + xx * (1.f / 362880 - xx / 39916800)))));
    const float c =
        1 + xx * (-0.5f + xx * (1.f / 24 + xx * (-1.f / 720 + xx * (1.f / 40320 - xx / 3693000))));
    return {c * c - s * s, 2 * s * c};
}

/// The same for any number of turns.
ALWAYS_INLINE Complex phasor(double turns) { return phasor(static_cast<float>(turns - std::floor(turns))); }

/// a * b and a * conj(b), spelled out so that loops over them vectorise.
ALWAYS_INLINE Complex times(Complex a, Complex b)
{
    return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
}
ALWAYS_INLINE Complex times_conj(Complex a, Complex b)
{
    return {a.real() * b.real() + a.imag() * b.imag(), a.imag() * b.real() - a.real() * b.imag()};
}

/// Flushes denormal numbers to zero while it lives: on x86 they are a hundred times slower.
class FlushDenormals
{
#if defined(__x86_64__)
public:
    FlushDenormals() : d_saved(_mm_getcsr()) { _mm_setcsr(d_saved | 0x8040); }
    ~FlushDenormals() { _mm_setcsr(d_saved); }

private:
    unsigned d_saved;
#else
public:
    FlushDenormals() {}
#endif
};

} // namespace gr::lorafhss::dsp
