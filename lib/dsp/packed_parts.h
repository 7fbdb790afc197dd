// Vectors that fill a register of AVX-512, and operations that take either them or the narrower ones.
#pragma once

#include "dsp/simd.h"

#if defined(__clang__)
#define SHUFFLE16(a, b, ...) __builtin_shufflevector(a, b, __VA_ARGS__)
#else
#define SHUFFLE16(a, b, ...) __builtin_shuffle(a, b, gr::lorafhss::dsp::Int16{__VA_ARGS__})
#endif

namespace gr::lorafhss::dsp
{

using Float16 = float __attribute__((vector_size(64)));
using Int16 = int32_t __attribute__((vector_size(64)));

/// It lies in memory as `Parts` does.
struct __attribute__((may_alias, aligned(64))) PackedParts {
    Float16 both;
};

constexpr Float16 plus_then_minus{1, 1, 1, 1, 1, 1, 1, 1, -1, -1, -1, -1, -1, -1, -1, -1};

ALWAYS_INLINE PackedParts operator+(const PackedParts& a, const PackedParts& b) { return {a.both + b.both}; }
ALWAYS_INLINE PackedParts operator-(const PackedParts& a, const PackedParts& b) { return {a.both - b.both}; }
ALWAYS_INLINE PackedParts operator*(const PackedParts& a, float scale) { return {a.both * scale}; }
ALWAYS_INLINE Parts operator*(const Parts& a, float scale) { return {a.real * scale, a.imag * scale}; }

ALWAYS_INLINE Float16 swap_halves(const Float16& x)
{
    return SHUFFLE16(x, x, 8, 9, 10, 11, 12, 13, 14, 15, 0, 1, 2, 3, 4, 5, 6, 7);
}

/// Float8's operations on complex numbers as they lie in memory, for loops that take either width.
template <typename Vector>
constexpr int numbers_in = sizeof(Vector) / sizeof(Complex);

template <typename Vector>
ALWAYS_INLINE Vector load_vector(const void* from)
{
    Vector x;
    std::memcpy(&x, from, sizeof x);
    return x;
}

ALWAYS_INLINE void store(Complex* to, const Float16& x) { std::memcpy(static_cast<void*>(to), &x, sizeof x); }

ALWAYS_INLINE Float16 swap_parts(const Float16& x)
{
    return SHUFFLE16(x, x, 1, 0, 3, 2, 5, 4, 7, 6, 9, 8, 11, 10, 13, 12, 15, 14);
}

ALWAYS_INLINE Float16 max(const Float16& a, const Float16& b) { return a > b ? a : b; }
ALWAYS_INLINE Float16 min(const Float16& a, const Float16& b) { return a < b ? a : b; }

/// The sum of its halves, if it has more than eight lanes.
ALWAYS_INLINE Float8 folded(Float8 x) { return x; }
ALWAYS_INLINE Float8 folded(const Float16& x)
{
    return Float8{x[0], x[1], x[2], x[3], x[4], x[5], x[6], x[7]} +
           Float8{x[8], x[9], x[10], x[11], x[12], x[13], x[14], x[15]};
}

/// -j z.
ALWAYS_INLINE Parts quarter_turn(const Parts& z) { return {z.imag, -z.real}; }
ALWAYS_INLINE PackedParts quarter_turn(const PackedParts& z)
{
    return {swap_halves(z.both) * plus_then_minus};
}

ALWAYS_INLINE Parts with_imag_times(const Parts& z, float factor) { return {z.real, z.imag * factor}; }
ALWAYS_INLINE PackedParts with_imag_times(const PackedParts& z, float factor)
{
    return {z.both * (plus_then_minus * ((1 - factor) / 2) + (1 + factor) / 2)};
}

ALWAYS_INLINE Float8 powers(const PackedParts& z) { return folded(z.both * z.both); }

/// A factor of PackedParts, with each of its parts in both halves, and the imaginary one's signs applied.
struct PackedFactor {
    Float16 real, imag;
};

template <bool conjugate = false>
ALWAYS_INLINE PackedParts product(const PackedParts& a, const PackedFactor& b)
{
    if constexpr (conjugate)
        return {a.both * b.real + swap_halves(a.both) * b.imag};
    else
        return {a.both * b.real - swap_halves(a.both) * b.imag};
}

template <bool conjugate = false>
ALWAYS_INLINE PackedParts product(const PackedParts& a, const PackedParts& b)
{
    const Float16 x = b.both;
    return product<conjugate>(
        a, PackedFactor{SHUFFLE16(x, x, 0, 1, 2, 3, 4, 5, 6, 7, 0, 1, 2, 3, 4, 5, 6, 7),
                        SHUFFLE16(x, x, 8, 9, 10, 11, 12, 13, 14, 15, 8, 9, 10, 11, 12, 13, 14, 15) *
                            plus_then_minus});
}

/// One number, ready to multiply vectors of this form.
template <typename Form>
ALWAYS_INLINE auto factor_for(Complex z)
{
    if constexpr (std::is_same_v<Form, Parts>)
        return broadcast(z);
    else
        return PackedFactor{z.real() - Float16{}, z.imag() * plus_then_minus};
}

template <typename Form>
ALWAYS_INLINE Form load_as(const Complex* from)
{
    if constexpr (std::is_same_v<Form, Parts>) {
        return load_apart(from);
    } else {
        Float16 x;
        std::memcpy(&x, from, sizeof x);
        return {SHUFFLE16(x, x, 0, 2, 4, 6, 8, 10, 12, 14, 1, 3, 5, 7, 9, 11, 13, 15)};
    }
}

ALWAYS_INLINE void store_together(Complex* to, const Parts& z) { store_together(to, z.real, z.imag); }
ALWAYS_INLINE void store_together(Complex* to, const PackedParts& z)
{
    const Float16 x = SHUFFLE16(z.both, z.both, 0, 8, 1, 9, 2, 10, 3, 11, 4, 12, 5, 13, 6, 14, 7, 15);
    std::memcpy(static_cast<void*>(to), &x, sizeof x);
}

ALWAYS_INLINE void store_apart(float* real, float* imag, const Parts& z)
{
    store(real, z.real);
    store(imag, z.imag);
}
ALWAYS_INLINE void store_apart(float* real, float* imag, const PackedParts& z)
{
    const Float16 x = z.both;
    store(real, Float8{x[0], x[1], x[2], x[3], x[4], x[5], x[6], x[7]});
    store(imag, Float8{x[8], x[9], x[10], x[11], x[12], x[13], x[14], x[15]});
}

/// Swaps the lanes of eight vectors with their places.
ALWAYS_INLINE void transpose(const PackedParts* in, PackedParts* out)
{
    Float16 rows[8], pairs[8];
    for (int k = 0; k < 4; k++) {
        const Float16 a = in[k].both, b = in[k + 4].both;
        rows[k] = SHUFFLE16(a, b, 0, 1, 2, 3, 16, 17, 18, 19, 8, 9, 10, 11, 24, 25, 26, 27);
        rows[k + 4] = SHUFFLE16(a, b, 4, 5, 6, 7, 20, 21, 22, 23, 12, 13, 14, 15, 28, 29, 30, 31);
    }
    for (int k = 0; k < 8; k += 2) {
        const Float16 a = rows[k], b = rows[k + 1];
        pairs[k] = SHUFFLE16(a, b, 0, 16, 1, 17, 4, 20, 5, 21, 8, 24, 9, 25, 12, 28, 13, 29);
        pairs[k + 1] = SHUFFLE16(a, b, 2, 18, 3, 19, 6, 22, 7, 23, 10, 26, 11, 27, 14, 30, 15, 31);
    }
    for (int k = 0; k < 4; k++) {
        const Float16 a = pairs[k / 2 * 4 + k % 2], b = pairs[k / 2 * 4 + k % 2 + 2];
        out[2 * k] = {SHUFFLE16(a, b, 0, 1, 16, 17, 4, 5, 20, 21, 8, 9, 24, 25, 12, 13, 28, 29)};
        out[2 * k + 1] = {SHUFFLE16(a, b, 2, 3, 18, 19, 6, 7, 22, 23, 10, 11, 26, 27, 14, 15, 30, 31)};
    }
}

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

template <typename Form>
ALWAYS_INLINE Form* as(Parts* data)
{
    return reinterpret_cast<Form*>(data);
}
template <typename Form>
ALWAYS_INLINE const Form* as(const Parts* data)
{
    return reinterpret_cast<const Form*>(data);
}

} // namespace gr::lorafhss::dsp
