#pragma once

#include "dsp/stream_receiver.h"
#include "dsp/types.h"

#include <memory>
#include <set>

namespace gr::lorafhss::band
{

struct ScannerSettings {
    double sample_rate;
    int antennas;
    std::set<double> lora_bandwidths;
    std::vector<uint32_t> lrfhss_sync_words;
    bool report_failed;
    int threads;
};

/// Finds packets of either PHY anywhere in a band, with no settings. docs/band.md describes it.
///
/// Frequency offsets are from the input's centre. Its only diagnostics are the losses.
class Scanner : public StreamReceiver
{
public:
    static constexpr double highest_rate = 20e6;

    explicit Scanner(const ScannerSettings& settings);
    ~Scanner() override;

    int antennas() const override { return d_settings.antennas; }
    double sample_rate() const override { return d_settings.sample_rate; }
    std::vector<Report> push(const Complex* const* antennas, size_t count) override;
    std::vector<Report> finish() override;
    void set_diagnostics(Diagnostics wanted) override { d_losses = wanted.losses; }

private:
    class Stream;
    std::vector<Report> wanted(std::vector<Report> reports) const;

    ScannerSettings d_settings;
    std::unique_ptr<Stream> d_stream;
    bool d_losses = false;
};

} // namespace gr::lorafhss::band
