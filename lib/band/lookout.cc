#include "band/lookout.h"

#include "dsp/kernels.h"
#include "dsp/simd.h"
#include "lora/frame.h"

namespace gr::lorafhss::band
{
namespace
{

constexpr double widest = 500e3;
constexpr int divisors[] = {1, 2, 4, 8, 12, 16, 24, 32, 48, 64}; // of it, for the standard bandwidths
constexpr int filter_taps = 16, quantum = dsp::ToneNotch::step;
constexpr double kaiser_beta = 4;
constexpr float scale_recovery = 1.01f; // in a quantum, after a louder sample

/// At or above the input's, and three times any bandwidth, or a preamble's upper tone could pass for its
/// lower. Each symbol has a multiple of 32 samples at it, or of 256 from SF9 up.
double whole_rate(double sample_rate)
{
    return widest *
           dsp::fast_fft_size(std::max(sample_rate, 3 * std::min(sample_rate, widest)) / widest - 1e-9);
}

} // namespace

Lookout::Watch::Watch(const ChirpKind& watched, double rate)
    : kind(watched), finder(1 << kind.sf, std::lround(rate * kind.symbol_seconds()), kind.inverted ? -1 : 1)
{
}

Lookout::Lookout(double sample_rate, int antennas)
    : d_rate(whole_rate(sample_rate)), d_step(sample_rate / d_rate), d_filter(0.5, filter_taps, kaiser_beta),
      d_notches(antennas), d_prepared(antennas)
{
    for (int sf = lora::max_sf; sf >= lora::min_sf; sf--) // the longest jobs first
        for (const int divisor : divisors)
            for (const bool inverted : {false, true})
                if (const ChirpKind kind{widest / divisor, sf, inverted};
                    kind.bandwidth < 1.001 * sample_rate && kind.symbol_seconds() < longest_symbol)
                    d_watches.emplace_back(kind, d_rate);
}

void Lookout::prepare(const History& input)
{
    const int reach = d_filter.reach();
    while ((d_prepared.end() + quantum) * d_step + 2 * reach < input.end()) {
        const double place =
            d_prepared.end() * d_step + reach; // a few samples early, to start within the input
        const std::vector<const Complex*> rows = input.at(place);
        const std::vector<Complex*> out = d_prepared.extend(quantum);
        float scale = INFINITY;
        for (int a = 0; a < length(rows); a++) {
            if (d_step == 1)
                std::copy_n(rows[a], quantum, out[a]);
            else
                d_filter.run(rows[a], place - std::floor(place), d_step, quantum, out[a]);
            d_notches[a].filter(out[a]);
            if (const float own = dsp::unit_scale(out[a], quantum); own > 0)
                scale = std::min(scale, own);
        }
        if (scale < INFINITY)
            d_scale = std::min(scale, scale_recovery * d_scale);
    }
}

std::vector<Sighting> Lookout::watch(const History& input, dsp::ThreadPool& pool)
{
    d_prepared.forget_before(d_prepared.end() - (kept_symbols + 1) * longest_symbol * d_rate);
    prepare(input);
    std::vector<Watch*> jobs;
    for (Watch& watch : d_watches)
        jobs.push_back(&watch);
    const auto found = pool.map(jobs, 2, [this](Watch* watch) {
        const dsp::FlushDenormals guard;
        std::vector<Sighting> sightings;
        for (const int size = watch->finder.samples(); watch->next + size <= d_prepared.end();
             watch->next += size)
            for (const double centre :
                 watch->finder.add_row(d_prepared.at(watch->next), std::min(d_scale, 1e30f)))
                if (std::fabs(centre) < d_step / 2) // and not an image of the resampling
                    sightings.push_back({&watch->kind, centre * d_rate, (watch->next + size) / d_rate});
        return sightings;
    });

    std::vector<Sighting> all;
    for (const std::vector<Sighting>& sightings : found)
        all.insert(all.end(), sightings.begin(), sightings.end());
    return all;
}

} // namespace gr::lorafhss::band
