#pragma once

#include "dsp/fft.h"

namespace gr::lorafhss::band
{

/// Finds LoRa preambles of one bandwidth, spreading factor and polarity, at any frequency.
///
/// In: a symbol's time of the whole band. Out: centres. Dechirped, a preamble is two tones a bandwidth apart,
/// one from either side of its symbol's edge, and the same in every row. Their powers are added up over the
/// rows. Their amplitudes tell where the edge lies, and so the centre.
class ChirpFinder
{
public:
    /// A symbol has `samples`, and `direction` is -1 for inverted IQ.
    ChirpFinder(int chips, int samples, int direction);

    int samples() const { return d_fft.size(); }

    /// Takes `samples()` from each antenna, which `scale` brings near to one. The centres are in cycles a
    /// sample, within about a fifth of the bandwidth.
    std::vector<double> add_row(const std::vector<const Complex*>& antennas, float scale);

private:
    std::vector<double> find_centres(const float* powers);

    int d_chips;
    dsp::Fft d_fft;
    dsp::AlignedSamples d_chirp;
    std::vector<float> d_sums; // for each bin, and then the first few again
};

} // namespace gr::lorafhss::band
