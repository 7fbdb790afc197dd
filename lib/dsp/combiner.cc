#include "dsp/combiner.h"

#include "dsp/kernels.h"

#include <algorithm>
#include <cstring>

namespace gr::lorafhss::dsp
{
namespace
{

constexpr size_t update_every = 64;

size_t run_length(const Complex* values, size_t count)
{
    constexpr size_t stride = 32;
    size_t run = 1;
    while (run + stride <= count &&
           std::memcmp(values + run - 1, values + run, stride * sizeof(Complex)) == 0)
        run += stride;
    while (run < count && values[run] == values[0])
        run++;
    return run;
}

} // namespace

Combiner::Combiner(Method method, const std::vector<float>& noise_powers, double memory)
    : d_method(method), d_branches(length(noise_powers)),
      d_forgetting(std::exp(-double(update_every) / memory)), d_covariance(d_branches), d_recent(d_branches)
{
    require_antennas(d_branches);
    const float least = *std::min_element(noise_powers.begin(), noise_powers.end());
    for (int b = 0; b < d_branches; b++) {
        d_whitening[b] = std::sqrt(least / noise_powers[b]);
        d_steering[b] = 1;
    }
    d_weights = weights_for(d_steering);
}

/// From gains that are already whitened.
Gains Combiner::weights_for(Gains gains) const
{
    const auto weaker = [](Complex a, Complex b) { return power(a) < power(b); };
    const int strongest = std::max_element(gains.begin(), gains.begin() + d_branches, weaker) - gains.begin();
    float total = 0;
    for (int b = 0; b < d_branches; b++) {
        if (d_method == Method::equal_gain && power(gains[b]) > 0)
            gains[b] /= magnitude(gains[b]);
        else if (d_method == Method::selection && b != strongest)
            gains[b] = 0;
        total += power(gains[b]);
    }
    const bool usable = total > 0 && std::isfinite(total);
    for (int b = 0; b < d_branches; b++)
        gains[b] = usable ? std::conj(gains[b]) * (d_whitening[b] / std::sqrt(total)) : 0;
    return gains;
}

void Combiner::apply(const Gains& weights, const Complex* const* branches, size_t first, size_t end,
                     Complex* out) const
{
    std::fill(out + first, out + end, Complex());
    for (int b = 0; b < d_branches; b++)
        if (weights[b] != Complex())
            add_weighted(branches[b] + first, weights[b], end - first, out + first);
}

void Combiner::combine(const Complex* const* branches, const Complex* const* gains, size_t count,
                       Complex* out)
{
    for (size_t first = 0, end; first < count; first = end) {
        if (gains) {
            Gains now{};
            for (int b = 0; b < d_branches; b++)
                now[b] = gains[b][first] * d_whitening[b];
            // Gains often hold for a whole symbol or hop.
            end = std::min(count, first + 1024);
            for (int b = 0; b < d_branches; b++)
                end = first + run_length(gains[b] + first, end - first);
            apply(weights_for(now), branches, first, end, out);
        } else {
            end = std::min(count, first + update_every - d_recent[0].size());
            apply(d_weights, branches, first, end, out);
            for (int b = 0; b < d_branches; b++)
                d_recent[b].insert(d_recent[b].end(), branches[b] + first, branches[b] + end);
            if (d_recent[0].size() == update_every)
                learn();
        }
    }
}

void Combiner::learn()
{
    Covariance latest(d_branches);
    float total = 0;
    for (size_t i = 0; i < update_every; i++) {
        Gains sample{};
        for (int b = 0; b < d_branches; b++)
            total += power(sample[b] = d_recent[b][i] * d_whitening[b]);
        latest.add(sample, 1);
    }
    for (Samples& recent : d_recent)
        recent.clear();
    if (!(total > 0 && total < 1e30f)) // silence or bad samples say nothing of the channel
        return;
    latest.add(d_covariance, d_forgetting);
    d_covariance = latest;
    d_steering = d_covariance.principal(d_steering);
    d_weights = weights_for(d_steering);
}

} // namespace gr::lorafhss::dsp
