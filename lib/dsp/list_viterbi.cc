#include "dsp/list_viterbi.h"

#include "dsp/bits.h"
#include "dsp/simd.h"

#include <array>
#include <queue>

namespace gr::lorafhss::dsp
{
namespace
{

constexpr int states = 64, half = states / 2;
using Row = std::array<float, states>;
using Signs = std::array<std::array<float, half>, 3>; // of each output when a 0 enters the states 0 to 31

/// For each step and the state after it, by how much the way in from the lower state beats that from the
/// higher.
ALWAYS_INLINE void compare_ways(const Signs& signs, const float* llrs, int steps, Row* margins)
{
    Row scores;
    scores.fill(-1e9f);
    scores[0] = 0;
    for (int k = 0; k < steps; k++) {
        const float a = llrs[3 * k] / 2, b = llrs[3 * k + 1] / 2, c = llrs[3 * k + 2] / 2;
        Row next, margin;
        for (int s = 0; s < half; s++) {
            const float gain = a * signs[0][s] + b * signs[1][s] + c * signs[2][s];
            next[2 * s] = std::max(scores[s] + gain, scores[s + half] - gain);
            next[2 * s + 1] = std::max(scores[s] - gain, scores[s + half] + gain);
            margin[2 * s] = scores[s] - scores[s + half] + 2 * gain;
            margin[2 * s + 1] = scores[s] - scores[s + half] - 2 * gain;
        }
        scores = next;
        margins[k] = margin;
    }
}

/// A path that follows its parent back from the end as far as `step`, and there takes the worse way.
struct Detour {
    float loss;
    int parent, step;

    bool operator<(const Detour& other) const { return loss > other.loss; }
};

} // namespace

void list_inputs(const std::vector<unsigned>& generators, const std::vector<float>& coded, int most,
                 const std::function<bool(const Bits&)>& accept)
{
    const int steps = length(coded) / 3;
    Signs signs;
    for (int g = 0; g < 3; g++)
        for (int s = 0; s < half; s++)
            signs[g][s] = 2.f * parity(s << 1 & generators.at(g)) - 1;
    std::vector<float> llrs;
    for (const float one : coded)
        llrs.push_back(std::log(one / (1 - one)));
    std::vector<Row> margins(steps);
    widest<compare_ways>(signs, llrs.data(), steps, margins.data());

    std::vector<std::vector<uint8_t>> paths; // the state after each step
    std::priority_queue<Detour> waiting;
    waiting.push({0, -1, steps});
    // No path that loses more than the worst of those that are sure of a place need wait.
    std::priority_queue<float> least_losses;
    Bits input(steps);
    while (length(paths) < most && !waiting.empty()) {
        const Detour detour = waiting.top();
        waiting.pop();
        std::vector<uint8_t> path = detour.parent < 0 ? std::vector<uint8_t>(steps) : paths[detour.parent];
        for (int k = std::min(detour.step, steps - 1); k > 0; k--) {
            const float margin = margins[k][path[k]], loss = detour.loss + std::fabs(margin);
            path[k - 1] = path[k] / 2 + half * ((margin < 0) != (k == detour.step));
            if (k < detour.step && k >= 6 && (length(least_losses) < most || loss < least_losses.top())) {
                waiting.push({loss, length(paths), k});
                least_losses.push(loss);
                if (length(least_losses) > most)
                    least_losses.pop();
            }
        }
        for (int k = 0; k < steps; k++)
            input[k] = path[k] & 1;
        if (accept(input))
            return;
        paths.push_back(std::move(path));
    }
}

} // namespace gr::lorafhss::dsp
