#pragma once

#include "lrfhss/rx/band.h"

namespace gr::lorafhss::lrfhss
{

/// What is assumed of the channel. The first is the more sensitive where it holds; both are tried.
enum class GainModel {
    steady, // the gains measured on the headers hold for every hop
    fading, // the gains are estimated afresh, and tracked within the hop
};

/// One value for each symbol boundary from the hop's first to its end. The log-likelihood that the signal
/// had phase p there is Re(metric exp(-jp)). A 1 keeps that phase and a 0 turns it by half a cycle.
struct SoftHop {
    Samples metrics;
    float information = 0; // about how many bits they hold

    /// Takes out a frequency error that is `offset` Hz at the hop's middle.
    void retune(double offset);

    /// Each metric's vote on twice the carrier's phase, which does not depend on the bits.
    Samples squared() const;
};

/// A hop whose bits are unknown, after the matched filter.
///
/// In: a baseband. Out: a SoftHop. GMSK is taken as offset BPSK with half-sine pulses, the main term of
/// Laurent's decomposition (IEEE Trans. Commun., 1986). Each metric is 2 sqrt(Es/N0) y / (noise +
/// interference).
class ReceivedHop
{
public:
    /// `gains` are the packet's. `interference` is the power that other known packets add at each
    /// boundary, in units of the noise. Without `weigh_collisions` all symbols count the same.
    ReceivedHop(const Baseband& baseband, int symbols, const dsp::Gains& gains,
                std::vector<float> interference, bool weigh_collisions);

    /// Combines the antennas by maximal ratio, and weighs each symbol by its noise plus interference.
    SoftHop soften(GainModel model) const;

    /// For diagnostics. A symbol is collided under known interference, or where it is too loud for the
    /// packet.
    struct Quality {
        float snr; // Es/N0 at an average antenna, of the symbols that are not collided if there are any
        float collided_share;
    };
    Quality assess() const;

private:
    Samples combine_steady() const;
    Samples combine_fading() const;
    dsp::Gains at(int symbol) const;

    std::vector<Samples> d_antennas;
    dsp::Gains d_gains;
    float d_snr;
    std::vector<float> d_interference;
    bool d_weigh_collisions;
};

} // namespace gr::lorafhss::lrfhss
