#pragma once

#include "lora/rx/receiver.h"
#include "lrfhss/rx/settings.h"

namespace gr::lorafhss::band
{

/// Of each PHY's own settings, the band's take the place of the rate, antennas, tuning and switches.
struct LoRaChannel {
    double frequency;
    lora::ReceiverSettings settings;
};

struct LrFhssChannel {
    double frequency, width;
    uint32_t sync_word;
};

struct ReceiverSettings {
    double sample_rate, center_frequency;
    int antennas;
    std::vector<LoRaChannel> lora;
    std::vector<LrFhssChannel> lrfhss;
    bool cancel, report_failed;
    int threads;
};

/// Many channels of both PHYs from one input. docs/band.md describes it.
///
/// A channeliser feeds a receiver for each LoRa channel, and one for each group of LR-FHSS channels. A
/// executor runs them.
class Receiver : public StreamReceiver
{
public:
    explicit Receiver(const ReceiverSettings& settings);

private:
    std::unique_ptr<Stream> make_stream() const override;

    ReceiverSettings d_settings;
};

} // namespace gr::lorafhss::band
