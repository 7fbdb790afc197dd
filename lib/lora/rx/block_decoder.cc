#include "lora/rx/block_decoder.h"

#include "dsp/kernels.h"

namespace gr::lorafhss::lora
{
namespace
{

// Tuned for weak frames, against the CPU's time. Noise alone has no good codeword, and would be searched for
// ever.
constexpr int list_size = 12, most_codewords = 4000;

struct Option {
    float loss; // against the symbol's best value
    unsigned column;
};
using Options = std::array<Option, list_size>;

/// Tries each set of four independent symbols with their best few values, and derives the others.
class Search
{
public:
    Search(const Block& block, const std::vector<std::vector<float>>& metrics, float least)
        : d_block(block), d_metrics(metrics), d_best{{}, least}
    {
    }

    DecodedBlock run()
    {
        // A shallow pass is often enough, and otherwise gives a bound that prunes most of the deep one.
        for (const int depth : {1, list_size}) {
            list_options(depth);
            for (unsigned set = 0; set < 1u << d_block.symbols(); set++) {
                if (__builtin_popcount(set) == 4 && choose(set))
                    descend(0, 0, depth);
                if (d_best.score >= d_ceiling - 1e-3f)
                    return d_best;
            }
        }
        return d_best;
    }

private:
    void list_options(int depth)
    {
        const int chips = 1 << d_block.sf, spacing = 1 << (d_block.sf - d_block.rows);
        d_ceiling = 0;
        for (int position = 0; position < d_block.symbols(); position++) {
            std::vector<float> left(chips / spacing);
            for (int i = 0; i < length(left); i++)
                left[i] = d_metrics[position][(i * spacing + 1) & (chips - 1)];
            float top = 0;
            for (int rank = 0; rank < depth; rank++) {
                const int best = dsp::index_of_max(left.data(), length(left));
                top = rank == 0 ? left[best] : top;
                d_options[position][rank] = {top - left[best],
                                             d_block.column_of(best * spacing + 1, position)};
                left[best] = -INFINITY;
            }
            d_ceiling += d_tops[position] = top;
        }
    }

    /// Finds how the data columns follow from the columns in the set. False if they do not.
    bool choose(unsigned set)
    {
        DataColumns taps;
        for (int position = 0, i = 0; i < 4; position++)
            if (set >> position & 1) {
                d_positions[i] = position;
                taps[i++] = d_block.taps(position);
            }
        for (unsigned mask = 1; mask < 16; mask++) {
            const unsigned sum = mix(taps, mask);
            if (sum == 0)
                return false;
            if (__builtin_popcount(sum) == 1)
                d_recipes[__builtin_ctz(sum)] = mask;
        }
        return true;
    }

    void descend(int level, float loss, int depth)
    {
        if (level == 4)
            return evaluate();
        for (int i = 0; i < depth; i++) {
            const Option& option = d_options[d_positions[level]][i];
            // Some set leaves out the codeword's worst symbol, whose loss is at least that of each one here.
            if (!(d_ceiling - loss - 2 * option.loss > d_best.score) || (d_budget <= 0 && i > 0))
                break;
            d_chosen[level] = option.column;
            descend(level + 1, loss + option.loss, depth);
        }
    }

    void evaluate()
    {
        d_budget--;
        DecodedBlock word{{}, 0};
        for (int i = 0; i < 4; i++)
            word.columns[i] = mix(d_chosen, d_recipes[i]);
        float loss = 0;
        for (int position = d_block.symbols() - 1; position >= 0; position--) {
            const float metric =
                d_metrics[position][d_block.symbol_of(mix(word.columns, d_block.taps(position)), position)];
            word.score += metric;
            if (loss += d_tops[position] - metric; d_ceiling - loss < d_best.score)
                return;
        }
        if (word.score > d_best.score)
            d_best = word;
    }

    const Block& d_block;
    const std::vector<std::vector<float>>& d_metrics;
    std::array<Options, 8> d_options;
    std::array<int, 4> d_positions{};
    DataColumns d_recipes{}, d_chosen{};
    std::array<float, 8> d_tops{};
    float d_ceiling = 0;
    int d_budget = most_codewords;
    DecodedBlock d_best;
};

} // namespace

DecodedBlock decode_block(const Block& block, const std::vector<std::vector<float>>& metrics, float least)
{
    return Search(block, metrics, least).run();
}

} // namespace gr::lorafhss::lora
