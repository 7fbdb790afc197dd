#pragma once

#include "lora/rx/gain_fit.h"

#include <functional>

namespace gr::lorafhss::lora
{

/// A copy of a frame as it lies in the front end, which can be subtracted and put back.
///
/// In: a transcript. Out: the front end without the frame. Each chirp is despread in a few pieces, and
/// `fit_gains` finds the gain of each.
class Replica
{
public:
    /// Fits the transcript to the front end, which must still hold the frame.
    Replica(const FrontEnd& front_end, Transcript transcript);

    void subtract(FrontEnd& front_end) const { add(front_end, -1); }
    void restore(FrontEnd& front_end) const { add(front_end, 1); }

    /// Gives it piece by piece: an antenna, a first sample, and so many samples with their gain in the
    /// input's units.
    using Player = std::function<void(int, int64_t, int, const Complex*, Complex)>;
    void play(const Player& player) const;

    /// With the timing and carrier that the fit found.
    const Transcript& transcript() const { return d_fit.transcript; }
    double start() const { return transcript().chirps.front().start; } // in chips
    double end() const { return transcript().chirps.back().end; }

    /// The mean power that the front end held from its start to its end, and what subtracting it leaves.
    double power_before() const { return d_before; }
    double power_after() const { return d_after; }
    /// The same, measured now. All are on the transcript's scales.
    double power_under(const FrontEnd& front_end) const;

private:
    /// Renders a chirp at unit gain, and gives the sample at which it starts and how many it has.
    std::pair<int64_t, int> render(int index, Complex* out) const;
    void cut_pieces();
    void measure(const FrontEnd& front_end);
    void add(FrontEnd& front_end, float sign) const;

    GainFit d_fit;
    double d_before = 1e-20, d_after;
};

} // namespace gr::lorafhss::lora
