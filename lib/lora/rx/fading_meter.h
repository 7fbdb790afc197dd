#pragma once

#include "lora/rx/fast_fading.h"

namespace gr::lorafhss::lora
{

/// How a frame's gain is taken to change.
struct Fading {
    enum Speed { none, between_symbols, within_symbols } speed = none;
    float power = 0;  // of a chip, on an average antenna
    float spread = 0; // the deviation of its Doppler spectrum, in bins; 0 if too small to matter
};

/// Tells from a preamble how fast its frame fades.
///
/// In: the profiles of known symbols. Out: a Fading. It is a test of the variance of the amplitudes, between
/// symbols and within them. A drifting carrier or a wrong clock turns only the phase, and so does not pass
/// for fading.
class FadingMeter
{
public:
    void add(const GainProfile& profile);
    Fading fading() const;

private:
    std::vector<std::vector<float>> d_amplitudes;             // for each symbol and antenna
    std::vector<double> d_changes;                            // within each symbol
    double d_signal = 0, d_noise = 0, d_frequency_moment = 0; // sums over the symbols
};

} // namespace gr::lorafhss::lora
