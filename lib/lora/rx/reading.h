#pragma once

#include "lora/frame.h"

namespace gr::lorafhss::lora
{

/// The symbols of one interleaver block, as the log-likelihood of each value.
struct SoftBlock {
    std::vector<std::vector<float>> metrics;
    std::vector<float> random; // each symbol's log-likelihood if all values were equally likely
};

/// A frame's nibbles so far, under one guess at its low data rate optimisation.
struct Reading {
    Mode mode;
    Bytes nibbles;
    float evidence = 0;        // log odds that the symbols so far are codewords, and not random values
    std::vector<int> values{}; // of the codewords' chirps

    /// It is not worth a search if the evidence must fall below `least`, and that is then minus infinity.
    void decode(const Block& block, const SoftBlock& symbols, float least);
};

} // namespace gr::lorafhss::lora
