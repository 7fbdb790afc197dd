#include "lrfhss/rx/power_map.h"

#include "dsp/simd.h"

#include <algorithm>

namespace gr::lorafhss::lrfhss
{
namespace
{

constexpr int zone_cells = 128; // 16 kHz: a radio's noise floor is flat over that much
constexpr int floor_blocks = 4;
// A low quantile still sees noise when the band is crowded. In noise alone it lies this far below the mean.
constexpr double floor_quantile = 0.15, quantile_over_mean = 0.835;
// Without any noise, rounding errors and spectral skirts would pass for signals.
constexpr double dynamic_range = 1e8;

VECTORISED void add_cell_powers(const Complex* bins, int cells, double* powers)
{
    const auto* parts = reinterpret_cast<const float*>(bins);
    constexpr int cell_parts = 2 * PowerMap::cell_bins;
    for (int cell = 0; cell < cells; cell++) {
        double total = 0;
        for (int i = 0; i < cell_parts; i++)
            total += square<double>(parts[cell * cell_parts + i]);
        powers[cell] += total;
    }
}

} // namespace

PowerMap::PowerMap(int bins, int blocks)
    : d_cells(bins / cell_bins), d_zones(std::max(1, d_cells / zone_cells)), d_depth(blocks),
      d_power(size_t(blocks) * d_cells), d_floor(blocks * d_zones)
{
}

void PowerMap::measure(const dsp::Channeliser& ring, int64_t block, int first, int end)
{
    double* powers = &d_power[block % d_depth * d_cells + first];
    std::fill_n(powers, end - first, 0);
    for (int frame = 0; frame < block_frames; frame++)
        add_cell_powers(ring.spectrum(block * block_frames + frame) + first * cell_bins, end - first, powers);
}

void PowerMap::estimate_floor(int64_t block, int64_t oldest_block)
{
    const int blocks = std::min<int64_t>(floor_blocks, block - oldest_block + 1);
    std::vector<double> sums(d_cells);
    for (int back = 0; back < blocks; back++) {
        const double* powers = row(block - back);
        for (int cell = 0; cell < d_cells; cell++)
            sums[cell] += powers[cell];
    }
    const double least = *std::max_element(sums.begin(), sums.end()) / dynamic_range;
    for (int zone = 0; zone < d_zones; zone++) {
        const auto first = sums.begin() + zone * d_cells / d_zones,
                   end = sums.begin() + (zone + 1) * d_cells / d_zones;
        const auto quantile = first + static_cast<int>((end - first) * floor_quantile);
        std::nth_element(first, quantile, end);
        d_floor[block % d_depth * d_zones + zone] = std::max(*quantile / quantile_over_mean, least) / blocks;
    }
}

} // namespace gr::lorafhss::lrfhss
