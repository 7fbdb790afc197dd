#include "lora/rx/reading.h"

#include "lora/rx/block_decoder.h"

namespace gr::lorafhss::lora
{
namespace
{
// The log of the chance that a chirp is another sender's, where the code can correct that.
constexpr float wrong_chirp_evidence = -4.6f;
constexpr int least_correcting_parity = 3;
} // namespace

void Reading::decode(const Block& block, const SoftBlock& symbols)
{
    const DataColumns columns = decode_block(block, symbols.metrics).columns;
    append_nibbles(nibbles, columns, block.rows);
    evidence -= 4 * block.rows * std::log(2.f);
    for (int position = 0; position < block.symbols(); position++) {
        const int value = block.symbol_of(mix(columns, block.taps(position)), position);
        const float odds = symbols.metrics[position][value] - symbols.random[position];
        evidence +=
            block.parity_bits >= least_correcting_parity ? std::max(odds, wrong_chirp_evidence) : odds;
    }
}

} // namespace gr::lorafhss::lora
