#pragma once

#include "dsp/fft.h"

namespace gr::lorafhss::lora
{

/// Correlates with one chirp at every half chip. A frequency offset only moves the peak: earlier for an
/// upchirp and later for a downchirp, by one chip for each bin.
class PulseCompressor
{
public:
    /// The symbols' worth of lags that one call gives. It reads one symbol more.
    static constexpr int rows = 3;

    PulseCompressor(int chips, int direction);

    int period() const { return d_forward.size() / (rows + 1); }
    int input_size() const { return d_forward.size(); }

    /// Replaces the samples with the correlation, which is valid for the first rows * period() lags.
    void compress(dsp::AlignedSamples& samples);

private:
    dsp::Fft d_forward, d_inverse;
    dsp::AlignedSamples d_chirp_spectrum, d_spectrum;
};

} // namespace gr::lorafhss::lora
