#pragma once

#include "dsp/stream_receiver.h"

#include <functional>
#include <memory>
#include <optional>

namespace gr::lorafhss
{

/// A radio's clock, split as UHD does, since one double cannot hold it to a sample.
struct RadioTime {
    int64_t seconds;
    double fraction;
};

/// Keeps a receiver's `time` true across gaps in its input, and adds the radio's time and frequency.
class Timeline
{
public:
    using Publish = std::function<void(const Report&, std::optional<RadioTime>)>;

    Timeline(std::shared_ptr<StreamReceiver> receiver, Publish publish);

    void feed(const std::complex<float>* const* antennas, size_t count);
    void skip(int64_t count);
    void finish();

    /// The radio's time at the next sample. Whatever that shows to be missing is skipped.
    void set_time(RadioTime now);
    void set_frequency(double frequency);

private:
    void publish(std::vector<Report> reports);

    std::shared_ptr<StreamReceiver> d_receiver;
    Publish d_publish;
    int64_t d_position = 0, d_stream_start = 0; // in samples, gaps included
    std::optional<RadioTime> d_epoch;           // at position zero
    std::optional<double> d_frequency;
};

} // namespace gr::lorafhss
