// The lanes are the row's eight polyphase parts. A twist and a DFT across them finish their transforms.
#include "band/dechirper.h"

#include <volk/volk_alloc.hh>

namespace gr::lorafhss::band
{
namespace
{

using namespace dsp;

constexpr int reversed[8] = {0, 4, 2, 6, 1, 5, 3, 7};

/// The first pass's roots are all one, so it is joined to the product with the chirp.
template <bool inverted>
ALWAYS_INLINE void dechirp(const Complex* in, const Parts* chirp, const lane_fft::Roots* roots, int count,
                           Parts* data)
{
    const auto tone = [&](int i) __attribute__((always_inline))
    {
        return product<!inverted>(load_apart(in + 8 * i), chirp[i]);
    };
    const int top = lane_fft::top_size(count), rest = top < count ? top : top / 4;
    for (int i = 0; i < rest; i++) {
        Parts a = tone(i), b = tone(i + rest);
        if (top < count) {
            data[i] = a + b;
            data[i + rest] = a - b;
            continue;
        }
        Parts c = tone(i + 2 * rest), d = tone(i + 3 * rest);
        lane_fft::butterfly(a, b, c, d);
        data[i] = a;
        data[i + rest] = b;
        data[i + 2 * rest] = c;
        data[i + 3 * rest] = d;
    }
    lane_fft::finish_forward(data, roots, count, rest);
}

/// Gathers eight neighbouring bins of the lanes' transforms at a time, so that the powers come out in order.
ALWAYS_INLINE void add_powers(const Parts* data, const int* places, const Parts* twists, int count,
                              float scale, bool first, float* out)
{
    for (int group = 0; group < count / 8; group++) {
        Parts gathered[8], bins[8];
#pragma GCC unroll 8
        for (int k = 0; k < 8; k++)
            gathered[k] = data[places[group] + reversed[k] * (count / 8)];
        lane_fft::to_bins(gathered, twists + 8 * group, bins);
#pragma GCC unroll 8
        for (int k = 0; k < 8; k++) {
            float* to = out + reversed[k] * count + 8 * group;
            const Float8 x = powers({bins[k].real * scale, bins[k].imag * scale});
            store(to, first ? x : x + load(to));
        }
    }
}

} // namespace

Dechirper::Dechirper(int size, int sweep)
    : d_sweep(sweep), d_chirp(size / 8), d_twists(size / 8), d_roots(lane_fft::make_roots(size / 8))
{
    const auto set = [](std::vector<Parts>& vectors, int index, Complex value) {
        vectors[index / 8].real[index % 8] = value.real();
        vectors[index / 8].imag[index % 8] = value.imag();
    };
    for (int i = 0; i < size; i++)
        set(d_chirp, i, phasor(0.5 * sweep * square(double(i) / size - 0.5)));
    for (int bin = 0; bin < size / 8; bin++)
        for (int lane = 0; lane < 8; lane++)
            set(d_twists, bin / 8 * 64 + 8 * lane + bin % 8, phasor(-double(bin) * lane / size));
    for (int bin = 0; bin < size / 8; bin += 8)
        d_places.push_back(lane_fft::turns_of(bin) * size / 8);
}

const float* Dechirper::powers(const std::vector<const Complex*>& antennas, bool inverted,
                               const std::vector<float>& scales) const
{
    const int count = length(d_chirp);
    thread_local std::vector<Parts> data;
    thread_local volk::vector<float> out;
    data.resize(std::max(length(data), count));
    out.resize(8 * data.size());
    for (int a = 0; a < length(antennas); a++) {
        if (inverted)
            vectorised<dechirp<true>>(antennas[a], d_chirp.data(), d_roots.data(), count, data.data());
        else
            vectorised<dechirp<false>>(antennas[a], d_chirp.data(), d_roots.data(), count, data.data());
        vectorised<add_powers>(data.data(), d_places.data(), d_twists.data(), count, scales[a], a == 0,
                               out.data());
    }
    return out.data();
}

} // namespace gr::lorafhss::band
