#pragma once

#include "lrfhss/gmsk.h"
#include "lrfhss/rx/band.h"

namespace gr::lorafhss::lrfhss
{

/// A hop whose bits are known. Dividing them out leaves the channel, which is measured to refine the
/// packet's carrier and timing, and to rebuild the hop for cancellation.
///
/// In: a baseband and its bits. Out: a Fit, and the waveform. The carrier is a single tone's DFT estimate
/// (Rife and Boorstyn, IEEE Trans. Inf. Theory, 1974), and the gain a weighted least-squares fit of
/// orthogonal polynomials (Forsythe, J. SIAM, 1957).
class KnownHop
{
public:
    struct Traits {
        float doppler;    // in Hz, where the fading is too fast for a polynomial
        bool first, last; // the frame's first and last hops begin and end differently from the others
        bool weighted;    // by the interference on each symbol; otherwise the fit is plain least squares
    };

    /// `gains` are the packet's.
    KnownHop(Baseband baseband, const Bits& bits, const dsp::Gains& gains,
             Traits traits = {0, false, false, true});

    struct CarrierError {
        double offset, drift;
    };
    /// Finds the carrier within `reach` Hz, and its drift too if asked, and takes it out.
    /// After this the hop can be measured, but not rebuilt.
    CarrierError lock(double reach, bool find_drift);

    struct Fit {
        dsp::Gains gains; // in the input's units, with the mean power of the hop
        std::vector<float> noise_amplitudes;
        float energy;          // the hop's, over its noise plus interference
        float expected_energy; // the same for a hop of the packet's expected strength
        float coherent;        // the part of the energy that a constant gain explains, noise included
        float delay;           // in symbols
    };
    /// Tracks each antenna's gain through the hop.
    Fit fit();

    /// The fitted waveform, in the input's units.
    Strip rebuild() const;

private:
    void despread();
    void track_gains(bool shrink);
    void smooth_gains();
    void weigh_residue();
    float estimate_delay() const;
    float envelope(double time) const;

    Baseband d_baseband;
    GmskPhase d_phase;
    int d_symbols, d_first_sample, d_groups;
    float d_doppler;
    bool d_first, d_last, d_weighted;
    float d_snr = 1e-6f, d_delay = 0;
    Samples d_waveform;
    // One value for each group of four samples, about a symbol.
    std::vector<Samples> d_despread, d_tracks;
    std::vector<float> d_weights;
};

} // namespace gr::lorafhss::lrfhss
