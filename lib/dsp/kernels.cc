#include "dsp/kernels.h"

#include "dsp/simd.h"

#include <algorithm>

namespace gr::lorafhss::dsp
{

VECTORISED void copy_finite(const Complex* in, Complex* out, size_t count)
{
    const auto* from = reinterpret_cast<const float*>(in);
    auto* to = reinterpret_cast<float*>(out);
    for (size_t i = 0; i < 2 * count; i++)
        to[i] = std::fabs(from[i]) < 1e32f ? from[i] : 0.f;
}

VECTORISED void fill_chirp(Complex* out, int count, double start, double slope, double curve)
{
    auto* parts = reinterpret_cast<float*>(out);
    for (int i = 0; i < count; i++) {
        const Complex z = phasor(start + (slope + curve * i) * i);
        parts[2 * i] = z.real();
        parts[2 * i + 1] = z.imag();
    }
}

std::vector<float> moving_average(const std::vector<float>& values, int reach)
{
    const int count = length(values);
    std::vector<double> before(count + 1);
    for (int i = 0; i < count; i++)
        before[i + 1] = before[i] + values[i];
    std::vector<float> means(count);
    for (int i = 0; i < count; i++) {
        const int first = std::max(0, i - reach), end = std::min(count, i + reach + 1);
        means[i] = (before[end] - before[first]) / (end - first);
    }
    return means;
}

} // namespace gr::lorafhss::dsp
