#include "lora/rx/pulse_compressor.h"

#include "lora/css.h"
#include "lora/rx/front_end.h"

#include <volk/volk.h>

namespace gr::lorafhss::lora
{

PulseCompressor::PulseCompressor(int chips, int direction)
    : d_forward((rows + 1) * oversampling * chips), d_inverse(input_size(), dsp::Fft::inverse),
      d_chirp_spectrum(input_size()), d_spectrum(input_size())
{
    render_chirp(chips, 0, direction, 0, 1.0 / oversampling, period(), d_spectrum.data());
    d_forward(d_spectrum.data(), d_chirp_spectrum.data());
    for (Complex& bin : d_chirp_spectrum)
        bin /= float(input_size()) * period();
}

void PulseCompressor::compress(dsp::AlignedSamples& samples)
{
    d_forward(samples.data(), d_spectrum.data());
    volk_32fc_x2_multiply_conjugate_32fc(d_spectrum.data(), d_spectrum.data(), d_chirp_spectrum.data(),
                                         input_size());
    d_inverse(d_spectrum.data(), samples.data());
}

} // namespace gr::lorafhss::lora
