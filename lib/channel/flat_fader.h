#pragma once

#include "channel/fading.h"

#include "channel/channel.h"

namespace gr::lorafhss::channel
{

/// One input to a faded output for each antenna, and then if asked to the gains themselves.
class FlatFader : public Channel
{
public:
    /// As a block length: the gains vary with time, or hold until start_block().
    static constexpr int64_t continuous = 0, until_told = INT64_MAX;

    FlatFader(int antennas, bool output_gains, uint64_t seed);

    void configure(const Fading& fading, int64_t block_length);

    int inputs() const override { return 1; }
    int outputs() const override { return d_antennas * (1 + d_output_gains); }
    void process(const Complex* const* in, Complex* const* out, int count) override;
    void start_block() override;

private:
    void next_stretch();

    int d_antennas;
    bool d_output_gains;
    FadingProcess d_process;
    Fading d_fading;
    int64_t d_block_length = continuous;
    // The gains run straight from one set to the other over a stretch of samples.
    dsp::Gains d_from{}, d_to{};
    int64_t d_length = 0, d_position = 0;
};

} // namespace gr::lorafhss::channel
