#pragma once

#include "dsp/lane_fft.h"

namespace gr::lorafhss::band
{

/// Turns the chirps of one slope into tones: stretch processing, in radar's terms.
///
/// In: a row of samples. Out: the power spectrum of their product with the conjugate chirp. At the scanner's
/// sizes this is three times as fast as a separate product, FFTW's estimated plan and a square.
class Dechirper
{
public:
    /// `size` is a power of two from 64. The chirp is centred, and sweeps `sweep` bins in a row.
    Dechirper(int size, int sweep);

    int size() const { return 8 * length(d_chirp); }
    int sweep() const { return d_sweep; }

    /// `size()` powers from bin zero up, summed over the antennas, which last until this thread's next call.
    /// `scales` bring each antenna's samples near to one.
    const float* powers(const std::vector<const Complex*>& antennas, bool inverted,
                        const std::vector<float>& scales) const;

private:
    int d_sweep;
    std::vector<dsp::Parts> d_chirp, d_twists;
    std::vector<dsp::lane_fft::Roots> d_roots;
    std::vector<int> d_places; // where the lanes' transform leaves every eighth bin
};

} // namespace gr::lorafhss::band
