#include "lrfhss/rx/phase_trellis.h"

namespace gr::lorafhss::lrfhss
{
namespace
{

using dsp::Float8;
// Lane i of vector j is phase (4i + j) / 32 of a cycle, so that neighbours lie in the same lane.
using Phases = dsp::Vectors<4>;

// The chance of a step to either neighbour: 0.04 and 0.12 rad rms a symbol. Tuned for weak packets, in
// noise and in slow fading.
constexpr float steady_diffusion = 0.022f, fading_diffusion = 0.18f;
constexpr float outlier_likelihood = 1e-5f; // so no one symbol counts for more than 11.5 nats
constexpr double least_product = 1e-250;    // is moved into a sum of logarithms, before it underflows

const std::array<Phases, 2> cosines_and_sines = [] {
    std::array<Phases, 2> tables{};
    for (int state = 0; state < 32; state++) {
        tables[0][state % 4][state / 4] = std::cos(2 * pi * state / 32);
        tables[1][state % 4][state / 4] = std::sin(2 * pi * state / 32);
    }
    return tables;
}();

ALWAYS_INLINE Phases diffuse(const Phases& x, float side)
{
    const float stay = 1 - 2 * side;
    return {{stay * x[0] + side * (dsp::rotate<7>(x[3]) + x[1]), stay * x[1] + side * (x[0] + x[2]),
             stay * x[2] + side * (x[1] + x[3]), stay * x[3] + side * (x[2] + dsp::rotate<1>(x[0]))}};
}

ALWAYS_INLINE Phases send_bit(const Phases& x, float one)
{
    Phases next;
    for (int j = 0; j < 4; j++)
        next[j] = one * x[j] + (1 - one) * dsp::rotate<4>(x[j]);
    return next;
}

/// Multiplies by the likelihoods and normalises. Returns the sum that it divided by.
ALWAYS_INLINE float observe(Phases& x, const Phases& likelihoods)
{
    for (int j = 0; j < 4; j++)
        x[j] = x[j] * likelihoods[j] + 1e-20f;
    const float total = dsp::sum((x[0] + x[1]) + (x[2] + x[3])), scale = 1 / total;
    for (int j = 0; j < 4; j++)
        x[j] *= scale;
    return total;
}

ALWAYS_INLINE void tabulate(const Complex* metrics, int count, Phases* likelihoods)
{
    const auto& [cosines, sines] = cosines_and_sines;
    for (int k = 0; k < count; k++) {
        const float peak = magnitude(metrics[k]);
        for (int j = 0; j < 4; j++)
            likelihoods[k][j] =
                dsp::exp_negative(metrics[k].real() * cosines[j] + metrics[k].imag() * sines[j] - peak) +
                outlier_likelihood;
    }
}

// Metric k is at the end of bit k, so bit k leads from metric k - 1 to metric k.
ALWAYS_INLINE double run_forward(const Phases* likelihoods, const float* priors, int count, float diffusion,
                                 Phases* forward)
{
    double log_total = 0, product = 1;
    Phases x{{dsp::splat(1), dsp::splat(1), dsp::splat(1), dsp::splat(1)}};
    for (int k = 0; k < count; k++) {
        x = diffuse(send_bit(x, priors[k]), diffusion);
        product *= observe(x, likelihoods[k]);
        forward[k] = x;
        if (product < least_product) {
            log_total += std::log(product);
            product = 1;
        }
    }
    return log_total + std::log(product);
}

ALWAYS_INLINE void run_backward(const Phases* likelihoods, const Phases* forward, const float* priors,
                                int count, float diffusion, float* extrinsic)
{
    Phases x{{dsp::splat(1), dsp::splat(1), dsp::splat(1), dsp::splat(1)}};
    for (int k = count - 1; k > 0; k--) {
        observe(x, likelihoods[k]);
        x = diffuse(x, diffusion);
        Float8 kept{}, flipped{};
        for (int j = 0; j < 4; j++) {
            kept += forward[k - 1][j] * x[j];
            flipped += forward[k - 1][j] * dsp::rotate<4>(x[j]);
        }
        const float one = dsp::sum(kept) + 1e-30f, zero = dsp::sum(flipped) + 1e-30f;
        extrinsic[k] = one / (one + zero);
        x = send_bit(x, priors[k]);
    }
}

} // namespace

PhaseTrellis::PhaseTrellis(const SoftHop& hop, GainModel model)
    : d_likelihoods(hop.metrics.size()), d_forward(hop.metrics.size()),
      d_diffusion(model == GainModel::steady ? steady_diffusion : fading_diffusion)
{
    dsp::vectorised<tabulate>(hop.metrics.data(), length(hop.metrics), d_likelihoods.data());
}

double PhaseTrellis::log_likelihood(const std::vector<float>& priors)
{
    return dsp::vectorised<run_forward>(d_likelihoods.data(), priors.data(), length(d_forward), d_diffusion,
                                        d_forward.data());
}

std::vector<float> PhaseTrellis::extrinsic(const std::vector<float>& priors)
{
    log_likelihood(priors);
    std::vector<float> bits(priors.size(), 0.5f);
    dsp::vectorised<run_backward>(d_likelihoods.data(), d_forward.data(), priors.data(), length(bits),
                                  d_diffusion, bits.data());
    return bits;
}

} // namespace gr::lorafhss::lrfhss
