#include "dsp/fft.h"

#include <fftw3.h>
#include <gnuradio/fft/fft.h>

namespace gr::lorafhss::dsp
{
namespace
{
fftwf_complex* as_fftw(const Complex* data)
{
    return reinterpret_cast<fftwf_complex*>(const_cast<Complex*>(data));
}
} // namespace

Fft::Fft(int size, Direction direction) : d_size(size)
{
    AlignedSamples in(size), out(size);
    // FFTW's planner is not thread safe, and other blocks of the flowgraph use it too.
    const std::lock_guard lock(gr::fft::planner::mutex());
    d_plan = fftwf_plan_dft_1d(size, as_fftw(in.data()), as_fftw(out.data()), direction, FFTW_ESTIMATE);
}

Fft::~Fft()
{
    const std::lock_guard lock(gr::fft::planner::mutex());
    fftwf_destroy_plan(d_plan);
}

void Fft::operator()(const Complex* in, Complex* out) const
{
    fftwf_execute_dft(d_plan, as_fftw(in), as_fftw(out));
}

volk::vector<float> sine_window(int size, double gain)
{
    volk::vector<float> window(size);
    for (int i = 0; i < size; i++)
        window[i] = gain * std::sin(pi * i / size);
    return window;
}

int fast_fft_size(double least, int multiple)
{
    for (int count = std::max(1, static_cast<int>(std::ceil(least / multiple - 1e-9)));; count++) {
        int rest = count;
        for (const int prime : {2, 3, 5, 7})
            while (rest % prime == 0)
                rest /= prime;
        if (rest == 1)
            return count * multiple;
    }
}

} // namespace gr::lorafhss::dsp
