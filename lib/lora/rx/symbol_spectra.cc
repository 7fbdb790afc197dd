#include "lora/rx/symbol_spectra.h"

#include "dsp/simd.h"

#include <numeric>

namespace gr::lorafhss::lora
{
namespace
{

// A bin counts for no more than so many times the mean of all, and then again of what that leaves.
constexpr float cut = 4, kept_share = 0.98f;
constexpr int cuts = 2;
constexpr float least_noise_share = 0.02f;  // of that first mean, which a strong frame's skirts reach
constexpr float least_branch_share = 1e-3f; // of the noisiest branch
// The heavy tail of the noise has a weight in proportion to the count of other peaks, within these bounds.
constexpr float peak_margin = 6, tail_per_peak = 3;
constexpr float least_tail = 1e-4f, most_tail = 0.3f;

} // namespace

SymbolSpectra::SymbolSpectra(const Css& css, const std::vector<Samples>& chips, int direction)
    : size(css.chips()), mixing(length(chips), 1), real(chips.size(), std::vector<float>(size)), imag(real),
      powers(size)
{
    std::vector<dsp::AlignedSamples> bins(chips.size(), dsp::AlignedSamples(size));
    Samples mirrored;
    for (int a = 0; a < branches(); a++) {
        if (direction < 0)
            for (const Complex chip : chips[a])
                mirrored.push_back(std::conj(chip));
        css.transform(direction < 0 ? &mirrored[a * size] : chips[a].data(), bins[a].data());
        for (int i = 0; i < size; i++) {
            bins[a][i] = direction < 0 ? std::conj(bins[a][i]) : bins[a][i];
            powers[i] += power(bins[a][i]);
        }
    }
    const float mean = std::accumulate(powers.begin(), powers.end(), 1e-20f) / size;
    float level = mean, limit = 0;
    for (int round = 0; round < cuts; round++) {
        limit = cut * level;
        float kept = 0;
#pragma omp simd reduction(+ : kept)
        for (int i = 0; i < size; i++)
            kept += powers[i] < limit ? powers[i] : limit;
        level = std::max(kept / size / kept_share, least_noise_share * mean);
    }
    noise[0] = level;

    std::vector<Samples> mixed;
    std::vector<const Complex*> rows;
    for (const auto& antenna : bins)
        rows.push_back(antenna.data());
    if (branches() > 1) {
        std::vector<Complex*> out;
        mixed.assign(branches(), Samples(size));
        for (int a = 0; a < branches(); a++) {
            for (int i = 0; i < size; i++)
                mixed[a][i] = powers[i] > limit ? bins[a][i] * std::sqrt(limit / powers[i]) : bins[a][i];
            out.push_back(mixed[a].data());
        }
        dsp::Matrix covariance = dsp::Matrix::covariance(out.data(), branches(), size);
        mixing = covariance.decorrelation(mixing);
        covariance = covariance.mixed_by(mixing);
        for (int a = 0; a < branches(); a++)
            noise[a] = level * std::max<double>(covariance(a, a).real() / (covariance.trace() + 1e-30),
                                                least_branch_share);
        mixing.mix(rows.data(), size, out.data());
        rows.assign(out.begin(), out.end());
    }

    std::fill(powers.begin(), powers.end(), 0.f);
    for (int a = 0; a < branches(); a++)
        for (int i = 0; i < size; i++) {
            real[a][i] = rows[a][i].real();
            imag[a][i] = rows[a][i].imag();
            powers[i] += power(rows[a][i]) * (1 / noise[a]);
        }
    const float high = peak_margin + branches() + 2 * (std::sqrt(branches()) - 1); // noise: one bin in 1,000
    const float others =
        std::count_if(powers.begin(), powers.end(), [high](float x) { return x > high; }) - 1 - 1e-3f * size;
    tail = std::clamp(tail_per_peak * others / size, least_tail, most_tail);
}

dsp::Gains SymbolSpectra::at(int bin) const
{
    dsp::Gains values{};
    for (int a = 0; a < branches(); a++)
        values[a] = {real[a][bin], imag[a][bin]};
    return values;
}

} // namespace gr::lorafhss::lora
