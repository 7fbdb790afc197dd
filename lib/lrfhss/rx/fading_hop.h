#pragma once

#include "lrfhss/rx/band.h"

namespace gr::lorafhss::lrfhss
{

/// A hop whose gain may change from one symbol to the next, as a moving sender's does.
///
/// Each symbol is correlated with the tones of a 0 and a 1. For the tone that was sent, that gives the
/// channel's gain in white noise.
struct FadingHop {
    struct Antenna {
        std::vector<std::array<Complex, 2>> tones; // at each symbol's middle, over the noise around it
        float snr;
    };
    std::vector<Antenna> antennas;

    /// The hop starts `delay` symbols later than it was placed. `interference` is as for ReceivedHop.
    FadingHop(const Baseband& baseband, int symbols, double delay = 0,
              const std::vector<float>& interference = {});

    int symbols() const { return length(antennas[0].tones); }

    /// The spectrum of the gain, in Hz, from its autocorrelation at one and two symbols.
    struct Spectrum {
        double offset, drift;
        float doppler;   // of the Rayleigh fading that would be as wide
        float coherence; // between neighbouring symbols: near zero if these bits are not there
    };
    Spectrum measure(const Bits& bits) const;
};

} // namespace gr::lorafhss::lrfhss
