// The lanes are the eight polyphase parts. After their transforms, a twist and a DFT across the lanes finish
// it.
#include "dsp/correlator.h"

namespace gr::lorafhss::dsp
{
namespace
{

using namespace lane_fft;

constexpr int cached_block = 256; // vectors, which with their pattern fit the first cache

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
        x[k] = butterflies<4>(product(data[k], twists[k]));
    for (int k = 0; k < 4; k++)
        x[k] = butterflies<2>(product(x[k], eighths));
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
        for (int i = first; i < first + small; i += 4)
            to_bins(data + i, twists + i);
        for (int i = first; i < first + small; i += 4)
            from_bins(data + i, pattern + i, twists + i);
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
    require(count >= 4 && __builtin_popcount(length(pattern)) == 1,
            "a correlator's size must be a power of two");
    for (int index = 0; index < count; index++) {
        const double turns = -turns_of(index);
        for (int lane = 0; lane < 8; lane++) {
            const Complex twist = phasor(float(turns * lane / 8));
            d_twists[index].real[lane] = twist.real();
            d_twists[index].imag[lane] = twist.imag();
        }
    }
    split(pattern.data(), 1.f / size(), count, d_pattern.data());
    forward(d_pattern.data(), d_roots.data(), count);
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
