#include "channel/ramp.h"

#include "dsp/kernels.h"
#include "dsp/simd.h"

namespace gr::lorafhss::channel
{
namespace
{

ALWAYS_INLINE void fill_loop(const Ramp& gain, int count, Complex* out)
{
    const Ramp ramp = gain;
    auto* to = reinterpret_cast<float*>(out);
    for (int i = 0; i < count; i++) {
        to[2 * i] = ramp.start.real() + (ramp.first + i) * ramp.slope.real();
        to[2 * i + 1] = ramp.start.imag() + (ramp.first + i) * ramp.slope.imag();
    }
}

ALWAYS_INLINE void multiply_loop(const Complex* in, const Ramp& gain, int count, Complex* out)
{
    const Ramp ramp = gain;
    const auto* from = reinterpret_cast<const float*>(in);
    auto* to = reinterpret_cast<float*>(out);
#pragma omp simd
    for (int i = 0; i < count; i++) {
        const float real = ramp.start.real() + (ramp.first + i) * ramp.slope.real(),
                    imag = ramp.start.imag() + (ramp.first + i) * ramp.slope.imag();
        const float x = from[2 * i], y = from[2 * i + 1];
        to[2 * i] = x * real - y * imag;
        to[2 * i + 1] = x * imag + y * real;
    }
}

} // namespace

void fill(const Ramp& gain, int count, Complex* out) { dsp::vectorised<fill_loop>(gain, count, out); }

void multiply(const Complex* in, const Ramp& gain, int count, Complex* out)
{
    dsp::widest<multiply_loop>(in, gain, count, out);
}

void follow_path(const Complex* in, const Complex* gains, const double* turns, int spacing, int first,
                 int64_t count, Complex* out)
{
    for (int64_t done = 0; done < count; gains++, turns++, first = 0) {
        const int run = std::min<int64_t>(count - done, spacing - first);
        const double frequency = (turns[1] - turns[0]) / spacing;
        dsp::mix(in + done, run, turns[0] + first * frequency, frequency, 0, out + done);
        multiply(out + done, {gains[0], (gains[1] - gains[0]) / float(spacing), first}, run, out + done);
        done += run;
    }
}

} // namespace gr::lorafhss::channel
