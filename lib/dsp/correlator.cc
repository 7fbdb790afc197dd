// The lanes are the eight polyphase parts. After their transforms, a twist and a DFT across the lanes finish
// it.
#include "dsp/correlator.h"

namespace gr::lorafhss::dsp
{
namespace
{

using namespace lane_fft;

template <typename Form>
ALWAYS_INLINE void multiply_bins(Form* data, const Form* pattern, const Form* twists)
{
    Form bins[8];
    to_bins(data, twists, bins);
    for (int k = 0; k < 8; k++)
        bins[k] = product<true>(bins[k], pattern[k]);
    eight_points<true>(bins);
    for (int k = 1; k < 8; k++)
        bins[k] = product<true>(bins[k], twists[k]);
    transpose(bins, data);
}

template <typename Form>
ALWAYS_INLINE void split(const Complex* in, float scale, int count, Form* out)
{
    for (int i = 0; i < count; i++)
        out[i] = load_as<Form>(in + 8 * i) * scale;
}

// The first pass's roots are all one.
template <typename Form>
ALWAYS_INLINE void split_and_pass(const Complex* in, float scale, int quarter, Form* data)
{
    for (int i = 0; i < quarter; i++) {
        Form x[4];
        for (int k = 0; k < 4; k++)
            split(in + 8 * (i + k * quarter), scale, 1, x + k);
        butterfly(x[0], x[1], x[2], x[3]);
        for (int k = 0; k < 4; k++)
            data[i + k * quarter] = x[k];
    }
}

template <typename Form>
ALWAYS_INLINE void pass_and_store(const Form* data, int quarter, float* real, float* imag)
{
    for (int i = 0; i < quarter; i++) {
        Form x[4] = {data[i], data[i + quarter], data[i + 2 * quarter], data[i + 3 * quarter]};
        inverse_butterfly(x[0], x[1], x[2], x[3]);
        for (int k = 0; k < 4; k++)
            store_apart(real + 8 * (i + k * quarter), imag + 8 * (i + k * quarter), x[k]);
    }
}

template <typename Form>
ALWAYS_INLINE void correlate_lanes(const Complex* in, float scale, int count, const Roots* roots,
                                   const Parts* any_twists, const Parts* any_pattern, Parts* any_data,
                                   float* real, float* imag)
{
    const Form *twists = as<Form>(any_twists), *pattern = as<Form>(any_pattern);
    Form* data = as<Form>(any_data);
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
        return pass_and_store(data, outer, real, imag);
    if (top < count)
        halve(data, top);
    for (int i = 0; i < count; i++)
        store_apart(real + 8 * i, imag + 8 * i, data[i]);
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

void Correlator::correlate(const Complex* in, float scale, float* real, float* imag) const
{
    thread_local std::vector<Parts> data;
    data.resize(std::max(data.size(), d_pattern.size()));
    widest<correlate_lanes<Parts>, correlate_lanes<PackedParts>>(in, scale, length(d_pattern), d_roots.data(),
                                                                 d_twists.data(), d_pattern.data(),
                                                                 data.data(), real, imag);
}

} // namespace gr::lorafhss::dsp
