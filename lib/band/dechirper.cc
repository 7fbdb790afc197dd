#include "band/dechirper.h"

#include <volk/volk_alloc.hh>

namespace gr::lorafhss::band
{
namespace
{

using namespace dsp;

template <typename Form, bool inverted>
ALWAYS_INLINE void add_powers(const OrderedFft& fft, const Complex* in, const Parts* chirp, float scale,
                              bool first, float* out)
{
    const auto tone = [=](int i) __attribute__((always_inline))
    {
        return product<!inverted>(load_as<Form>(in + 8 * i), as<Form>(chirp)[i]);
    };
    fft.run<Form>(
        tone, [=](int bin, const Form& values) __attribute__((always_inline)) {
            const Float8 x = powers(values * scale);
            store(out + bin, first ? x : x + load(out + bin));
        });
}

} // namespace

Dechirper::Dechirper(int size, int sweep)
    : d_sweep(sweep), d_chirp(size / 8), d_fft(OrderedFft::of_size(size))
{
    for (int i = 0; i < size; i++)
        set_number(d_chirp, i, phasor(0.5 * sweep * square(double(i) / size - 0.5)));
}

const float* Dechirper::powers(const std::vector<const Complex*>& antennas, bool inverted,
                               const std::vector<float>& scales) const
{
    thread_local volk::vector<float> out;
    out.resize(std::max(length(out), size()));
    for (int a = 0; a < length(antennas); a++)
        if (inverted)
            widest<add_powers<Parts, true>, add_powers<PackedParts, true>>(
                *d_fft, antennas[a], d_chirp.data(), scales[a], a == 0, out.data());
        else
            widest<add_powers<Parts, false>, add_powers<PackedParts, false>>(
                *d_fft, antennas[a], d_chirp.data(), scales[a], a == 0, out.data());
    return out.data();
}

} // namespace gr::lorafhss::band
