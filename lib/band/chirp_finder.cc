#include "band/chirp_finder.h"

#include "dsp/kernels.h"
#include "dsp/simd.h"
#include "lora/css.h"

#include <utility>
#include <volk/volk.h>

namespace gr::lorafhss::band
{
namespace
{

using dsp::Float8, dsp::load;

// A sum forgets in about five rows, and one row adds no more than the ceiling. Noise takes a pair of them
// past the threshold in about one bin of 10⁸, and the two tones of one strong data symbol stay under it.
constexpr float memory = 0.8f, ceiling = 12, threshold = 32;
constexpr int least_block = 32, most_block = 256; // bins that share a noise level
constexpr float highest_of_three = 1.1f; // about how much the greatest of three levels overstates one
constexpr float cut = 6;                 // times a block's mean, so that a tone does not raise its own level
// So far from a tone of half a row or more, its sidelobes have under 2% of its power. The rest is room for
// noise.
constexpr int skirt_bins[] = {-6, -5, -4, -3, 3, 4, 5, 6};
constexpr float strong_skirts = 0.03f, weak_skirts = 0.1f;
constexpr float least_newest = 6; // so that a sum that is only dying away is not reported again
constexpr size_t most_centres = 4;

ALWAYS_INLINE void add_powers(const Complex* bins, float scale, bool first, int count, float* powers)
{
    for (int i = 0; i < count; i += 8) {
        const auto [real, imag] = dsp::load_apart(bins + i);
        const Float8 x = dsp::min(dsp::powers({real * scale, imag * scale}), dsp::splat(1e30f));
        dsp::store(powers + i, x + (first ? Float8{} : load(powers + i)));
    }
}

ALWAYS_INLINE float level_of(const float* powers, int count)
{
    Float8 total{}, kept{};
    for (int i = 0; i < count; i += 8)
        total += load(powers + i);
    const Float8 most = dsp::splat(cut * dsp::sum(total) / count);
    for (int i = 0; i < count; i += 8)
        kept += dsp::min(load(powers + i), most);
    return dsp::sum(kept) / count + 1e-30f;
}

/// Divides by the noise, and adds to the sums. Any other signal is a plateau, whose edge can lie within a
/// block.
ALWAYS_INLINE void accumulate(float* powers, int count, int block, float* sums)
{
    const float first = level_of(powers, block);
    float before = level_of(powers + count - block, block), here = first;
    for (int from = 0; from < count; from += block) {
        const float after = from + block < count ? level_of(powers + from + block, block) : first;
        const float scale = highest_of_three / std::max({before, here, after});
        for (int i = from; i < from + block; i += 8) {
            const Float8 x = load(powers + i) * scale;
            dsp::store(powers + i, x);
            dsp::store(sums + i, load(sums + i) * memory + dsp::min(x, dsp::splat(ceiling)));
        }
        before = std::exchange(here, after);
    }
}

ALWAYS_INLINE float highest_pair(const float* sums, int count, int apart)
{
    Float8 highest{};
    for (int i = 0; i < count; i += 8)
        highest = dsp::max(highest, load(sums + i) + load(sums + i + apart));
    return dsp::largest(highest);
}

} // namespace

ChirpFinder::ChirpFinder(int chips, int samples, int direction)
    : d_chips(chips), d_fft(samples), d_chirp(samples), d_sums(samples + chips)
{
    lora::render_chirp(chips, 0, -direction, 0, double(chips) / samples, samples, d_chirp.data());
}

std::vector<double> ChirpFinder::add_row(const std::vector<const Complex*>& antennas, float scale)
{
    const int count = samples();
    thread_local dsp::AlignedSamples tones, bins;
    thread_local std::vector<float> powers;
    tones.resize(std::max(length(tones), count));
    bins.resize(tones.size());
    powers.resize(tones.size());
    for (int a = 0; a < length(antennas); a++) {
        volk_32fc_x2_multiply_32fc(tones.data(), antennas[a], d_chirp.data(), count);
        d_fft(tones.data(), bins.data());
        dsp::vectorised<add_powers>(bins.data(), scale, a == 0, count, powers.data());
    }
    dsp::vectorised<accumulate>(powers.data(), count, std::clamp(d_chips / 2, least_block, most_block),
                                d_sums.data());
    std::copy_n(d_sums.begin(), d_chips, d_sums.begin() + count);
    return dsp::vectorised<highest_pair>(d_sums.data(), count, d_chips) > threshold
               ? find_centres(powers.data())
               : std::vector<double>();
}

std::vector<double> ChirpFinder::find_centres(const float* powers)
{
    const int count = samples();
    const auto newest = [&](int low) { return powers[low] + powers[(low + d_chips) % count]; };
    std::vector<int> passed;
    for (int low = 0; low < count; low++)
        if (d_sums[low] + d_sums[low + d_chips] > threshold && newest(low) > least_newest)
            passed.push_back(low);
    std::stable_sort(passed.begin(), passed.end(), [&](int a, int b) { return newest(a) > newest(b); });

    std::vector<double> centres;
    for (const int low : passed) {
        // The sums know a weak preamble best, but have cut a strong one's tones to the same height.
        const bool strong = newest(low) > 2 * ceiling;
        const auto excess = [&](int bin) {
            bin = floor_mod(bin, count);
            return strong ? powers[bin] - 1 : d_sums[bin] - 1 / (1 - memory);
        };
        // A chirp of another slope leaves a mound, and not a tone.
        const int top = excess(low) > excess(low + d_chips) ? low : low + d_chips;
        float skirts = 0;
        for (const int side : skirt_bins)
            skirts += excess(top + side) / std::size(skirt_bins);
        if (skirts > (strong ? strong_skirts : weak_skirts) * excess(top) + 1)
            continue;
        const auto amplitude = [&](int bin) { return std::sqrt(std::max(1e-3f, excess(bin))); };
        const double share = amplitude(low + d_chips) / (amplitude(low) + amplitude(low + d_chips));
        const double centre = std::remainder((low + share * d_chips) / count, 1);
        const auto is_near = [&](double other) {
            return std::fabs(std::remainder(centre - other, 1)) * count < d_chips;
        };
        if (std::none_of(centres.begin(), centres.end(), is_near))
            centres.push_back(centre);
        if (centres.size() == most_centres)
            break;
    }
    return centres;
}

} // namespace gr::lorafhss::band
