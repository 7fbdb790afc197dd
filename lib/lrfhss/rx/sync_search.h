#pragma once

#include "lrfhss/rx/screen.h"

namespace gr::lorafhss::lrfhss
{

/// Something that may be a header.
struct Candidate {
    Placement hop;
    dsp::Gains gains; // in the input's units
    float strength;   // of the correlation, over the noise and interference around it
};

/// Correlates coherently with the sync word, at every half symbol and every 7.6 Hz of a tile.
class SyncSearch
{
public:
    SyncSearch(const Band& band, uint32_t sync_word);

    /// The tile's few best peaks, strongest first.
    std::vector<Candidate> search(const Tile& tile) const;

private:
    const Band& d_band;
    dsp::Fft d_forward, d_inverse;
    dsp::AlignedSamples d_template; // its conjugate spectrum, lowest frequency first
};

} // namespace gr::lorafhss::lrfhss
