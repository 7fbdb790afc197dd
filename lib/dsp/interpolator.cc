#include "dsp/interpolator.h"

#include "dsp/simd.h"

namespace gr::lorafhss::dsp
{
namespace
{

VECTORISED void filter(const float* table, int taps, int phases, const Complex* in, double first, double step,
                       int count, Complex* out)
{
    for (int i = 0; i < count; i++) {
        const auto place = static_cast<int64_t>((first + i * step) * phases + 0.5);
        const float* row = table + (place & (phases - 1)) * 2 * taps;
        const auto* parts =
            reinterpret_cast<const float*>(in + (place >> __builtin_ctz(phases)) - (taps / 2 - 1));
        Float8 low{}, high{};
        for (int j = 0; j < 2 * taps; j += 16) {
            low += load(row + j) * load(parts + j);
            high += load(row + j + 8) * load(parts + j + 8);
        }
        Float8 total = low + high;
        total += rotate<4>(total);
        out[i] = {total[0] + total[2], total[1] + total[3]};
    }
}

} // namespace

double windowed_sinc(double x, double cutoff, double reach, double kaiser_beta)
{
    if (std::fabs(x) > reach)
        return 0;
    const double window = std::cyl_bessel_i(0, kaiser_beta * std::sqrt(1 - square(x / reach))) /
                          std::cyl_bessel_i(0, kaiser_beta);
    return window * (x == 0 ? 2 * cutoff : std::sin(2 * pi * cutoff * x) / (pi * x));
}

Interpolator::Interpolator(double cutoff, int taps, double kaiser_beta)
    : d_taps((taps + 7) / 8 * 8), d_phases(1)
{
    while (d_phases < 256 * cutoff) // a timing error of 1/500 cycle at the band's edge
        d_phases *= 2;
    for (int phase = 0; phase < d_phases; phase++)
        for (int tap = 0; tap < d_taps; tap++)
            d_table.insert(d_table.end(), 2,
                           windowed_sinc(tap - (d_taps / 2 - 1) - double(phase) / d_phases, cutoff,
                                         d_taps / 2, kaiser_beta));
}

void Interpolator::run(const Complex* in, double first, double step, int count, Complex* out) const
{
    filter(d_table.data(), d_taps, d_phases, in, first, step, count, out);
}

} // namespace gr::lorafhss::dsp
