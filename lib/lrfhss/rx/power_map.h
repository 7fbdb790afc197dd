#pragma once

#include "dsp/channeliser.h"

namespace gr::lorafhss::lrfhss
{

/// A coarse spectrogram of one antenna's ring, and the noise floor under it.
///
/// A cell is four bins by one block of four frames: 122 Hz by 66 ms. Powers are doubles, since the
/// square of a float sample need not fit in a float.
class PowerMap
{
public:
    static constexpr int block_frames = 4;
    static constexpr int cell_bins = 4;

    PowerMap(int bins, int blocks);

    /// Measures cells [first, end) of a block, for the first time or after a subtraction.
    void measure(const dsp::Channeliser& ring, int64_t block, int first, int end);
    void estimate_floor(int64_t block, int64_t oldest_block);

    int cells() const { return d_cells; }
    const double* row(int64_t block) const { return &d_power[block % d_depth * d_cells]; }

    /// The mean power of a cell of noise. Zero where the input is all zeros.
    double floor(int64_t block, int cell) const
    {
        return d_floor[block % d_depth * d_zones + cell * d_zones / d_cells];
    }

private:
    int d_cells, d_zones, d_depth;
    std::vector<double> d_power, d_floor;
};

} // namespace gr::lorafhss::lrfhss
