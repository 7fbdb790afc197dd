#pragma once

#include "lora/frame.h"

namespace gr::lorafhss::lora
{

struct DecodedBlock {
    DataColumns columns;
    float score; // the sum of its symbols' metrics
};

/// The likeliest codeword of a block, given a metric for each value of each symbol.
///
/// It decides on whole symbols and not on bits. Two codewords then differ in at least two symbols even at
/// rate 4/5, and noise must raise two particular bins at once to cause an error. If no codeword scores
/// more than `least`, that is the score given, and the columns mean nothing.
///
/// The search is information set decoding (Prange, IRE Trans. Inf. Theory, 1962) over lists, with branch and
/// bound.
DecodedBlock decode_block(const Block& block, const std::vector<std::vector<float>>& metrics, float least);

} // namespace gr::lorafhss::lora
