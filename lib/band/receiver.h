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
    bool live;
};

/// Many channels of both PHYs from one input. docs/band.md describes it.
///
/// A channeliser feeds a receiver for each LoRa channel, and one for each group of LR-FHSS channels. A
/// executor runs them.
class Receiver : public StreamReceiver
{
public:
    explicit Receiver(const ReceiverSettings& settings);
    ~Receiver() override;

    int antennas() const override { return d_settings.antennas; }
    double sample_rate() const override { return d_settings.sample_rate; }
    std::vector<Report> push(const Complex* const* antennas, size_t count) override;
    std::vector<Report> finish() override;
    void set_diagnostics(Diagnostics wanted) override;
    uint64_t shed() const override;

private:
    class Stream;

    ReceiverSettings d_settings;
    Diagnostics d_diagnostics;
    std::unique_ptr<Stream> d_stream;
    uint64_t d_shed = 0; // in the streams that have ended
};

} // namespace gr::lorafhss::band
