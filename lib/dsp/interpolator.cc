#include "dsp/interpolator.h"

#include "dsp/simd.h"

namespace gr::lorafhss::dsp
{
namespace
{

/// By its power series, since libc++ has no std::cyl_bessel_i.
double bessel_i0(double x)
{
    double total = 1, term = 1;
    for (int k = 1; term > 1e-16 * total; k++)
        total += term *= square(x / (2 * k));
    return total;
}

/// The sum of a's halves, and then that of b's.
ALWAYS_INLINE Float8 add_halves(Float8 a, Float8 b)
{
    return Float8{a[0], a[1], a[2], a[3], b[0], b[1], b[2], b[3]} +
           Float8{a[4], a[5], a[6], a[7], b[4], b[5], b[6], b[7]};
}

ALWAYS_INLINE void filter(const float* table, int taps, int phases, const Complex* in, double first,
                          double step, int count, Complex* out)
{
    // Four outputs at once keep the multipliers busy, and share the work of adding across lanes.
    for (int i = 0; i < count; i += 4) {
        const float *rows[4], *parts[4];
        for (int k = 0; k < 4; k++) {
            const auto place =
                static_cast<int64_t>((first + std::min(i + k, count - 1) * step) * phases + 0.5);
            rows[k] = table + (place & (phases - 1)) * 2 * taps;
            parts[k] = reinterpret_cast<const float*>(in + (place >> __builtin_ctz(phases)) - (taps / 2 - 1));
        }
        Float8 sums[4] = {};
        if (rows[0] == rows[1] && rows[0] == rows[2] && rows[0] == rows[3]) // as for a whole step
            for (int j = 0; j < 2 * taps; j += 8)
                for (int k = 0; k < 4; k++)
                    sums[k] += load(rows[0] + j) * load(parts[k] + j);
        else
            for (int j = 0; j < 2 * taps; j += 8)
                for (int k = 0; k < 4; k++)
                    sums[k] += load(rows[k] + j) * load(parts[k] + j);
        const Float8 x = add_halves(sums[0], sums[2]), y = add_halves(sums[1], sums[3]);
        const Float8 totals = Float8{x[0], x[1], y[0], y[1], x[4], x[5], y[4], y[5]} +
                              Float8{x[2], x[3], y[2], y[3], x[6], x[7], y[6], y[7]};
        if (count - i >= 4)
            std::memcpy(static_cast<void*>(out + i), &totals, sizeof totals);
        else
            std::memcpy(static_cast<void*>(out + i), &totals, (count - i) * sizeof(Complex));
    }
}

} // namespace

double windowed_sinc(double x, double cutoff, double reach, double kaiser_beta)
{
    if (std::fabs(x) > reach)
        return 0;
    const double window = bessel_i0(kaiser_beta * std::sqrt(1 - square(x / reach))) / bessel_i0(kaiser_beta);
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
    vectorised<filter>(d_table.data(), d_taps, d_phases, in, first, step, count, out);
}

} // namespace gr::lorafhss::dsp
