#include "lrfhss/rx/screen.h"

#include <algorithm>
#include <utility>

namespace gr::lorafhss::lrfhss
{
namespace
{

constexpr int tile_cells = Tile::bins / PowerMap::cell_bins;
constexpr int remembered_blocks = 128;

// The shape of a header in the power map, in time and in frequency. Each sums to one.
constexpr double block_weights[] = {0.3 / 3.6, 1 / 3.6, 1 / 3.6, 1 / 3.6, 0.3 / 3.6};
constexpr float side_weight = 0.6f / 2.2f, middle_weight = 1 / 2.2f;
// Under those weights noise varies by this much, and the weakest header that decodes adds six times more.
constexpr float noise_deviation = 0.104f;
constexpr float threshold_deviations = 3.4f;
constexpr float worthwhile_fall = 0.8f;

} // namespace

Screen::Screen(const Band& band)
    : d_band(band), d_columns(band.power_map(0).cells() / tile_cells),
      d_searched_at(remembered_blocks * d_columns)
{
}

void Screen::screen(int64_t block, int first_column, int end_column, std::vector<Tile>& promising)
{
    const int cells = d_columns * tile_cells, first = first_column * tile_cells - 1,
              end = end_column * tile_cells + 1;
    std::vector<float> excess(end - first);
    int live_antennas = 0;
    for (int a = 0; a < d_band.antennas(); a++) {
        const PowerMap& map = d_band.power_map(a);
        const int64_t floor_block = std::min(block + reach, d_band.blocks() - 1);
        if (map.floor(floor_block, 0) == 0)
            continue;
        live_antennas++;
        const double* rows[2 * reach + 1];
        for (int i = 0; i <= 2 * reach; i++)
            rows[i] = map.row(std::max(block - reach + i, d_band.oldest_block()));
        for (int place = first; place < end; place++) {
            const int cell = std::clamp(place, 0, cells - 1);
            double energy = 0;
            for (int i = 0; i <= 2 * reach; i++)
                energy += block_weights[i] * rows[i][cell];
            excess[place - first] += std::min(energy / map.floor(floor_block, cell), 1e12) - 1;
        }
    }
    const float threshold = threshold_deviations * noise_deviation * std::sqrt(live_antennas);
    for (int column = first_column; column < end_column; column++) {
        float peak = 0, total = live_antennas * tile_cells;
        for (int i = column * tile_cells - first; i < (column + 1) * tile_cells - first; i++) {
            peak = std::max(peak, middle_weight * excess[i] + side_weight * (excess[i - 1] + excess[i + 1]));
            total += excess[i];
        }
        float& searched_at = d_searched_at[block % remembered_blocks * d_columns + column];
        if (peak > threshold && total < worthwhile_fall * searched_at) {
            searched_at = total;
            promising.push_back({block, column});
        }
    }
}

std::vector<Tile> Screen::fresh_tiles()
{
    std::vector<Tile> promising;
    const int64_t block = d_band.blocks() - 1 - reach;
    if (block >= 0) {
        std::fill_n(&d_searched_at[block % remembered_blocks * d_columns], d_columns, INFINITY);
        screen(block, 0, d_columns, promising);
    }
    return promising;
}

void Screen::disturb(const Placement& hop)
{
    const auto block_at = [&](double time) {
        return static_cast<int64_t>(time * d_band.channel_rate() / Band::block_samples);
    };
    const int column = std::floor((hop.frequency / d_band.bin_hz() - d_band.first_bin()) / Tile::bins);
    const int64_t last = std::min(block_at(hop.end()) + 1, d_band.blocks() - 1 - reach);
    for (int64_t block = std::max<int64_t>(0, block_at(hop.start) - 1); block <= last; block++)
        for (int side = -1; side <= 1; side++)
            d_disturbed.insert({block, static_cast<int>(floor_mod(column + side, d_columns))});
}

std::vector<Tile> Screen::changed_tiles()
{
    std::vector<Tile> promising;
    for (const Tile& tile : std::exchange(d_disturbed, {}))
        if (d_band.oldest_block() == 0 || tile.block >= d_band.oldest_block() + reach)
            screen(tile.block, tile.column, tile.column + 1, promising);
    return promising;
}

size_t Screen::drop_changes() { return std::exchange(d_disturbed, {}).size(); }

} // namespace gr::lorafhss::lrfhss
