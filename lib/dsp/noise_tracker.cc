#include "dsp/noise_tracker.h"

#include "dsp/simd.h"

namespace gr::lorafhss::dsp
{
namespace
{

constexpr Float8 levels = {1, 2, 4.5f, 11, 30, 90, 300, 1500};
constexpr Float8 level_priors = {0.65f, 0.07f, 0.07f, 0.06f, 0.05f, 0.04f, 0.03f, 0.03f};
constexpr float jump_probability = 0.025f;

VECTORISED void smooth(const float* observed, const float* expected, const float* quietest, int count,
                       Vectors<2>* steps, float* weights)
{
    Float8 belief = level_priors;
    for (int k = 0; k < count; k++) {
        // Rice's density, with I0(x) taken as exp(x) / sqrt(1 + 2 pi x).
        const float error = square(observed[k] - expected[k]) / quietest[k];
        const Float8 spread = levels * (levels + float(4 * pi) * observed[k] * expected[k] / quietest[k]);
        Float8 root;
        for (int level = 0; level < 8; level++)
            root[level] = std::sqrt(spread[level]);
        steps[k][0] = exp_negative(error * (1 / levels[7] - 1 / levels)) * (root[0] / root);
    }
    for (int k = 0; k < count; k++) {
        belief *= steps[k][0];
        steps[k][1] = belief /= sum(belief);
        belief = belief * (1 - jump_probability) + level_priors * jump_probability;
    }
    Float8 future = splat(1);
    for (int k = count - 1; k >= 0; k--) {
        const Float8 posterior = steps[k][1] * future;
        const float weight = sum(posterior / levels) / (sum(posterior) * quietest[k]);
        weights[k] = std::min(weight, 8 / (square(observed[k] - expected[k]) + 1e-9f)); // past the top level
        future *= steps[k][0];
        future = future * ((1 - jump_probability) / sum(future * level_priors)) + jump_probability;
    }
}

} // namespace

std::vector<float> track_noise(const std::vector<float>& observed, const std::vector<float>& expected,
                               const std::vector<float>& quietest)
{
    std::vector<Vectors<2>> steps(observed.size()); // the likelihood of each level, and the forward belief
    std::vector<float> weights(observed.size());
    smooth(observed.data(), expected.data(), quietest.data(), length(observed), steps.data(), weights.data());
    return weights;
}

} // namespace gr::lorafhss::dsp
