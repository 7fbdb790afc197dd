#pragma once

#include "dsp/cancelling_receiver.h"
#include "lrfhss/rx/settings.h"

#include <functional>
#include <memory>

namespace gr::lorafhss::lrfhss
{

class Acquisition;
class PayloadDecoder;
struct Workspace;

/// Makers of the stages that can be replaced, called for each stream. An empty one stands for the usual
/// stage.
struct Stages {
    std::function<std::unique_ptr<Acquisition>(Workspace&)> acquisition;
    std::function<std::unique_ptr<PayloadDecoder>(const Workspace&)> payload_decoder;
};

/// The LR-FHSS receiver, which joins the stages. docs/lrfhss-receiver.md describes them.
class Receiver : public CancellingReceiver
{
public:
    explicit Receiver(const ReceiverSettings& settings, Stages stages = {});
    ~Receiver() override;

    int antennas() const override { return d_settings.antennas; }
    double sample_rate() const override { return d_settings.sample_rate; }
    std::vector<Report> push(const std::complex<float>* const* antennas, size_t count) override;
    std::vector<Report> finish() override;
    void set_diagnostics(Diagnostics wanted) override;
    uint64_t shed() const override { return d_shed; }

    void set_replica_callback(ReplicaCallback on_replica) override;
    double held_rate() const override { return d_settings.sample_rate; }
    double held_until() const override;
    void subtract(const Cancelled& signal) override;

private:
    struct Stream;

    ReceiverSettings d_settings;
    Stages d_stages;
    std::unique_ptr<Stream> d_stream;
    uint64_t d_shed = 0;
};

} // namespace gr::lorafhss::lrfhss
