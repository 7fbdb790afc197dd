#pragma once

#include "lora/rx/transcript.h"

namespace gr::lorafhss::lora
{

/// The part of a chirp that lies in one of a few bands.
struct Piece {
    int64_t first; // sample
    int size, chirp, band;
    float time;      // from the chirp's middle, in symbols
    float frequency; // in cycles a chip
};

/// A frame cut into pieces, and the gain of each.
struct GainFit {
    Transcript transcript;
    std::vector<double> phases; // of the carrier at each chirp's middle, in cycles
    int bands = 0;
    std::vector<Piece> pieces;
    std::vector<int> first_pieces;
    std::vector<Samples> gains;            // for each antenna and piece
    std::vector<std::vector<float>> noise; // for each antenna and chirp: the power of all else

    /// Sets the phases so that the carrier runs on from chirp to chirp.
    void join_phases();
    /// The first piece of a chirp, and one past its last.
    std::pair<int, int> pieces_of(int chirp) const { return {first_pieces[chirp], first_pieces[chirp + 1]}; }
};

/// In: each piece's gain as measured. Out: the gain to subtract, and a refined timing and carrier.
///
/// To subtract the measurements themselves would take with them the other frames' chirps that happen to lie
/// near. So they are smoothed as far as their noise allows (Morozov's discrepancy principle), into
///
///     presence of the chirp × gain over time × response over the band + what a strong frame shows besides.
///
/// A chirp that the signal does not bear out is left alone, so a wrong frame harms no other.
/// Gives the energy that the subtraction will take away.
double fit_gains(GainFit& fit);

} // namespace gr::lorafhss::lora
