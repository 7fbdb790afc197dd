#pragma once

#include "lora/frame.h"

#include "dsp/cancelling_receiver.h"

#include <memory>

namespace gr::lorafhss::lora
{

struct ReceiverSettings {
    double sample_rate = 0, bandwidth = 0;
    std::vector<Mode> modes; // one for each spreading factor
    Header implicit;         // for the modes that have no header
    std::optional<int> sync_word;
    int antennas = 1;
    double frequency_offset = 0;
    bool invert_iq = false;
    bool report_failed = false;
    bool find_ldro = false; // each frame shows its own, and the modes have only the likelier
    bool cancel = true;
    double patience_seconds = 0; // for which it stays open to what other receivers cancel
    bool remove_clicks = true;
    Diagnostics diagnostics{};
};

/// The LoRa receiver. docs/lora.md describes its stages.
class Receiver : public CancellingReceiver
{
public:
    explicit Receiver(const ReceiverSettings& settings);
    ~Receiver() override;

    const ReceiverSettings& settings() const { return d_settings; }
    int antennas() const override { return d_settings.antennas; }
    double sample_rate() const override { return d_settings.sample_rate; }
    std::vector<Report> push(const Complex* const* antennas, size_t count) override;
    std::vector<Report> finish() override;
    void set_diagnostics(Diagnostics wanted) override { d_settings.diagnostics = wanted; }
    uint64_t shed() const override { return d_shed; }

    /// Whether it has locked on a frame that has not yet ended.
    bool is_reading() const;

    // Sharing needs the channel at the centre of the input.
    void set_replica_callback(ReplicaCallback on_replica) override { d_on_replica = std::move(on_replica); }
    double held_rate() const override;
    double held_until() const override;
    void subtract(const Cancelled& signal) override;

private:
    struct Stream;

    ReceiverSettings d_settings;
    ReplicaCallback d_on_replica;
    std::unique_ptr<Stream> d_stream;
    uint64_t d_shed = 0;
};

} // namespace gr::lorafhss::lora
