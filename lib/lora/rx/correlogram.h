#pragma once

#include "lora/rx/dynamics.h"
#include "lora/rx/front_end.h"
#include "lora/rx/pulse_compressor.h"

#include <array>

namespace gr::lorafhss::lora
{

/// The last few rows of the correlation with an upchirp, and their sums along straight lines.
///
/// In: the front end. Out: the power at each lag over its row's mean, summed over the antennas. Row r has the
/// chirps that start in symbol r of the stream. A slope is in samples a row.
class Correlogram
{
public:
    /// The rows in a sum.
    static constexpr int window = 6;

    /// It keeps `history` rows before those last measured.
    Correlogram(const FrontEnd& front_end, const Dynamics& dynamics, int history);

    int period() const { return d_period; }
    int slopes() const { return length(d_slopes); }

    /// Measures PulseCompressor::rows from this one, and tells how many antennas were not silent.
    int measure(int64_t first_row);
    void clear();

    float at(int64_t sample) const { return *from(sample); }
    /// Raises `sums` to the sum along each line that ends in this row, where that passes `least` with no row
    /// counting for more than `ceiling`. Tells whether any did.
    bool sum_lines(int64_t row, float ceiling, float least, float* sums);
    double best_slope(int64_t row, int lag) const;

private:
    /// It can be read on for a row.
    const float* from(int64_t sample) const { return &d_powers[floor_mod(sample, d_ring_size)]; }
    std::array<const float*, window> rows_along(int slope, int newest_place) const;

    const FrontEnd& d_front_end;
    PulseCompressor d_compressor;
    int d_period = d_compressor.period();
    std::vector<double> d_slopes; // that are tried, zero first
    int d_ring_size;
    std::vector<float> d_powers; // a ring, and then its first row again
    std::vector<float> d_tops;   // the same ring, as the greatest of each few, with its ends repeated
    std::vector<std::array<const float*, window>> d_lines;
    std::vector<std::array<int, window>>
        d_backs;                       // for each slope, how many samples earlier each row's peak lies
    std::array<int, window> d_reaches; // the blocks by which any slope moves it
};

} // namespace gr::lorafhss::lora
