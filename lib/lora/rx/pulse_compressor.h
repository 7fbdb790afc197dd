#pragma once

#include "dsp/correlator.h"

namespace gr::lorafhss::lora
{

/// Correlates with one chirp at every half chip. A frequency offset only moves the peak: earlier for an
/// upchirp and later for a downchirp, by one chip for each bin.
class PulseCompressor
{
public:
    /// The symbols' worth of lags that one call gives. It reads one symbol more.
    static constexpr int rows = 3;

    PulseCompressor(int chips, int direction);

    int period() const { return input_size() / (rows + 1); }
    int input_size() const { return d_correlator.size(); }

    /// The correlation's power at rows * period() lags. The scaled samples must be far from overflow.
    void compress(const Complex* samples, float scale, float* powers) const
    {
        d_correlator.powers(samples, scale, rows * period(), powers);
    }

private:
    const dsp::Correlator& d_correlator;
};

} // namespace gr::lorafhss::lora
