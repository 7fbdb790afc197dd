#include "band/dechirper.h"

#include <volk/volk_alloc.hh>

namespace gr::lorafhss::band
{
namespace
{

using namespace dsp;

template <typename Form, bool inverted>
ALWAYS_INLINE void add_powers(const OrderedFft& fft, const Complex* in, const lane_fft::Table& table,
                              float scale, bool first, float* out)
{
    const Form* chirp = table.as<Form>();
    const auto tone = [=](int i) __attribute__((always_inline))
    {
        return product<!inverted>(load_as<Form>(in + lanes_of<Form> * i), chirp[i]);
    };
    fft.run<Form>(
        tone, [=](int bin, const Form& values) __attribute__((always_inline)) {
            const auto x = powers(values * scale);
            store(out + bin, first ? x : x + load_vector<VectorOf<Form>>(out + bin));
        });
}

} // namespace

Dechirper::Dechirper(int size, int sweep)
    : d_sweep(sweep), d_fft(OrderedFft::of_size(size)), d_chirp(size, d_fft->lanes())
{
    for (int i = 0; i < size; i++)
        d_chirp.set(i, phasor(0.5 * sweep * square(double(i) / size - 0.5)));
}

const float* Dechirper::powers(const std::vector<const Complex*>& antennas, bool inverted,
                               const std::vector<float>& scales) const
{
    thread_local volk::vector<float> out;
    out.resize(std::max(length(out), size()));
    for (int a = 0; a < length(antennas); a++)
        if (inverted)
            lane_fft::with_lanes<add_powers<Parts, true>, add_powers<WideParts, true>>(
                d_fft->lanes(), *d_fft, antennas[a], d_chirp, scales[a], a == 0, out.data());
        else
            lane_fft::with_lanes<add_powers<Parts, false>, add_powers<WideParts, false>>(
                d_fft->lanes(), *d_fft, antennas[a], d_chirp, scales[a], a == 0, out.data());
    return out.data();
}

} // namespace gr::lorafhss::band
