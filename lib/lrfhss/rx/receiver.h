#pragma once

#include "lrfhss/header.h"

#include "dsp/stream_receiver.h"

#include <memory>

namespace gr::lorafhss::lrfhss
{

struct ReceiverSettings {
    double sample_rate = 0;
    uint32_t sync_word = 0;
    int antennas = 1;
    double frequency_offset = 0; // of the channel from the centre of the input
    bool cancel = true;
    bool weigh_collisions = true;
    bool report_failed = false;
    int threads = 0;
    double max_drift = 0; // Hz per second; up to 360 is always searched
    bool diagnosing = false;
};

/// What perfect acquisition would know of a packet. The offset is at its start.
struct Expected {
    Header header;
    int headers;
    double time, frequency_offset, drift, power;
};

/// The LR-FHSS receiver. docs/lrfhss-receiver.md describes its stages.
class Receiver : public StreamReceiver
{
public:
    explicit Receiver(const ReceiverSettings& settings);
    ~Receiver() override;

    int antennas() const override { return d_settings.antennas; }
    double sample_rate() const override { return d_settings.sample_rate; }
    std::vector<Report> push(const std::complex<float>* const* antennas, size_t count) override;
    std::vector<Report> finish() override;
    void set_diagnosing(bool diagnosing) override { d_settings.diagnosing = diagnosing; }
    void set_hurried(bool hurried) override { d_hurried = hurried; }
    uint64_t shed() const override { return d_shed; }

    /// Announces a packet, in place of the search for headers, to show what acquisition costs.
    void expect(const Expected& packet);

    /// The energy left in the last few seconds of the stream, for measuring the depth of cancellation.
    double residual_energy() const;

private:
    struct Stream;

    void track(const Complex* const* antennas, size_t count);

    ReceiverSettings d_settings;
    std::unique_ptr<Stream> d_stream;
    bool d_hurried = false;
    uint64_t d_shed = 0;
};

} // namespace gr::lorafhss::lrfhss
