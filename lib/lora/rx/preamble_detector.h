#pragma once

#include "lora/rx/front_end.h"
#include "lora/rx/pulse_compressor.h"

namespace gr::lorafhss::lora
{

/// A run of upchirps at one lag.
struct Preamble {
    int64_t last_peak;            // the sample at which its newest row peaks
    std::vector<float> strengths; // of each row's peak over the noise, from a few rows before it was noticed
    float height;                 // the greatest sum over a window so far
};

/// Finds preambles of six or more symbols, and follows each to its end however long it is.
class PreambleDetector
{
public:
    /// The rows that are added up, and so about how many a preamble is reported after its end.
    static constexpr int window = 6;

    PreambleDetector(const FrontEnd& front_end, int chips);

    /// The preambles that have ended. The front end holds `lookahead` symbols beyond each.
    std::vector<Preamble> advance(int lookahead);

private:
    void add_row(std::vector<Preamble>& ended);
    const float* row(int back) const { return d_rows[floor_mod(d_row - back, d_rows.size())].data(); }
    void follow(Preamble& preamble, int reach) const;
    void look_back(Preamble& preamble, int rows) const;
    int lag_of(int64_t sample) const { return floor_mod(sample, d_compressor.period()); }

    const FrontEnd& d_front_end;
    PulseCompressor d_compressor;
    dsp::AlignedSamples d_samples;
    std::vector<std::vector<float>>
        d_rows; // a ring of correlation powers, one symbol each, summed over the antennas
    std::vector<float> d_sums;
    int64_t d_row = -2; // a frame at the very start can peak before it
    int d_live_antennas = 1;
    std::vector<Preamble> d_open;
};

} // namespace gr::lorafhss::lora
