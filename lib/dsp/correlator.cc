// The samples are a polynomial modulo x^size - 1. Each pass splits a modulus x^n - r⁴ into four, x^(n/4) - r
// and its like, until eight coefficients are left. A twist then turns those into a DFT within one vector.
#include "dsp/correlator.h"

namespace gr::lorafhss::dsp
{
namespace
{

using Roots = std::array<Complex, 3>;

constexpr int cached_block = 256; // vectors, which with their pattern fit the first cache

ALWAYS_INLINE Parts operator+(const Parts& a, const Parts& b) { return {a.real + b.real, a.imag + b.imag}; }
ALWAYS_INLINE Parts operator-(const Parts& a, const Parts& b) { return {a.real - b.real, a.imag - b.imag}; }
ALWAYS_INLINE Parts broadcast(Complex z) { return {splat(z.real()), splat(z.imag())}; }

template <bool conjugate>
ALWAYS_INLINE Parts product(const Parts& a, const Parts& b)
{
    if constexpr (conjugate)
        return {a.real * b.real + a.imag * b.imag, a.imag * b.real - a.real * b.imag};
    else
        return {a.real * b.real - a.imag * b.imag, a.imag * b.real + a.real * b.imag};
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
            Parts &x0 = x[0], &x1 = x[quarter], &x2 = x[2 * quarter], &x3 = x[3 * quarter];
            if constexpr (inverse) {
                const Parts even = x0 + x1, odd = x0 - x1, other = x2 + x3;
                const Parts turned{x3.imag - x2.imag, x2.real - x3.real};
                x0 = even + other;
                x2 = product<true>(even - other, r2);
                x1 = product<true>(odd + turned, r1);
                x3 = product<true>(odd - turned, r3);
            } else {
                const Parts b = product<false>(x1, r1), c = product<false>(x2, r2),
                            d = product<false>(x3, r3);
                const Parts even = x0 + c, other = x0 - c, odd = b + d,
                            turned{b.imag - d.imag, d.real - b.real};
                x0 = even + odd;
                x1 = even - odd;
                x2 = other + turned;
                x3 = other - turned;
            }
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

/// Sums and differences of the lanes that are `apart`.
template <int apart>
ALWAYS_INLINE Float8 butterflies(Float8 x)
{
    const auto sign = [](int lane) { return lane & apart ? -1.f : 1.f; };
    return SHUFFLE(x, x, apart, 1 ^ apart, 2 ^ apart, 3 ^ apart, 4 ^ apart, 5 ^ apart, 6 ^ apart, 7 ^ apart) +
           x * Float8{sign(0), sign(1), sign(2), sign(3), sign(4), sign(5), sign(6), sign(7)};
}

template <int apart>
ALWAYS_INLINE Parts butterflies(const Parts& x)
{
    return {butterflies<apart>(x.real), butterflies<apart>(x.imag)};
}

constexpr float half_root = 0.70710678f;
constexpr Parts eighths{{1, 1, 1, 1, 1, half_root, 0, -half_root},
                        {0, 0, 0, 0, 0, -half_root, -1, -half_root}};

/// Lanes 3 and 7 times -j, or times j.
template <bool inverse>
ALWAYS_INLINE Parts quarter_turns(const Parts& x)
{
    const Float8 for_real = inverse ? -x.imag : x.imag, for_imag = inverse ? x.real : -x.real;
    return {SHUFFLE(x.real, for_real, 0, 1, 2, 11, 4, 5, 6, 15),
            SHUFFLE(x.imag, for_imag, 0, 1, 2, 11, 4, 5, 6, 15)};
}

// The DFTs within four vectors go step by step together, since each alone is one long chain.
ALWAYS_INLINE void to_bins(Parts* data, const Parts* twists)
{
    Parts x[4];
    for (int k = 0; k < 4; k++)
        x[k] = butterflies<4>(product<false>(data[k], twists[k]));
    for (int k = 0; k < 4; k++)
        x[k] = butterflies<2>(product<false>(x[k], eighths));
    for (int k = 0; k < 4; k++)
        data[k] = butterflies<1>(quarter_turns<false>(x[k]));
}

ALWAYS_INLINE void from_bins(Parts* data, const Parts* pattern, const Parts* twists)
{
    Parts x[4];
    for (int k = 0; k < 4; k++)
        x[k] = butterflies<1>(product<true>(data[k], pattern[k]));
    for (int k = 0; k < 4; k++)
        x[k] = product<true>(butterflies<2>(quarter_turns<true>(x[k])), eighths);
    for (int k = 0; k < 4; k++)
        data[k] = product<true>(butterflies<4>(x[k]), twists[k]);
}

ALWAYS_INLINE void split(const Complex* in, float scale, int count, Parts* out)
{
    for (int i = 0; i < count; i++) {
        const auto [real, imag] = load_apart(in + 8 * i);
        out[i] = {real * scale, imag * scale};
    }
}

int top_size(int count) { return __builtin_ctz(count) % 2 ? count / 2 : count; }

ALWAYS_INLINE void correlate(const Complex* in, float scale, int count, const Roots* roots,
                             const Parts* twists, const Parts* pattern, Parts* data, int lags, float* out)
{
    split(in, scale, count, data);
    const int top = top_size(count), small = std::min(top, cached_block);
    if (top < count)
        halve(data, top);
    for (int size = top; size > small; size /= 4)
        pass<false>(data, roots, 0, count, size);
    for (int first = 0; first < count; first += small) {
        for (int size = small; size > 1; size /= 4)
            pass<false>(data, roots, first, first + small, size);
        for (int i = first; i < first + small; i += 4)
            to_bins(data + i, twists + i);
        for (int i = first; i < first + small; i += 4)
            from_bins(data + i, pattern + i, twists + i);
        for (int size = 4; size <= small; size *= 4)
            pass<true>(data, roots, first, first + small, size);
    }
    for (int size = 4 * small; size <= top; size *= 4)
        pass<true>(data, roots, 0, count, size);
    if (top < count)
        halve(data, top);
    for (int i = 0; i < lags / 8; i++)
        store(out + 8 * i, data[i].real * data[i].real + data[i].imag * data[i].imag);
}

/// Block `index` of any pass is modulo x^n - exp(-2 pi j this).
double turns_of(int index)
{
    double turns = 0;
    for (double weight = 0.5; index > 0; index /= 2, weight /= 2)
        turns += index % 2 * weight;
    return turns;
}

} // namespace

Correlator::Correlator(const Samples& pattern) : d_twists(pattern.size() / 8), d_pattern(d_twists.size())
{
    const int count = length(d_pattern);
    require(count >= 4 && __builtin_popcount(length(pattern)) == 1,
            "a correlator's size must be a power of two");
    for (int index = 0; index < count; index++) {
        const double turns = -turns_of(index);
        if (index < count / 4)
            d_roots.push_back({phasor(turns / 4), phasor(turns / 2), phasor(3 * turns / 4)});
        for (int lane = 0; lane < 8; lane++) {
            const Complex twist = phasor(float(turns * lane / 8));
            d_twists[index].real[lane] = twist.real();
            d_twists[index].imag[lane] = twist.imag();
        }
    }
    split(pattern.data(), 1.f / size(), count, d_pattern.data());
    if (top_size(count) < count)
        halve(d_pattern.data(), count / 2);
    for (int block = top_size(count); block > 1; block /= 4)
        pass<false>(d_pattern.data(), d_roots.data(), 0, count, block);
    for (int index = 0; index < count; index += 4)
        to_bins(&d_pattern[index], &d_twists[index]);
}

void Correlator::powers(const Complex* in, float scale, int lags, float* out) const
{
    thread_local std::vector<Parts> data;
    data.resize(std::max(data.size(), d_pattern.size()));
    vectorised<correlate>(in, scale, length(d_pattern), d_roots.data(), d_twists.data(), d_pattern.data(),
                          data.data(), lags, out);
}

} // namespace gr::lorafhss::dsp
