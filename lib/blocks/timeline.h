#pragma once

#include "blocks/radio_time.h"
#include "dsp/resampler.h"
#include "dsp/stream_receiver.h"

#include <functional>
#include <memory>
#include <optional>

namespace gr::lorafhss
{

/// Keeps a receiver's `time` true across gaps in its input and a radio's odd rate, and adds the radio's time
/// and frequency.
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
    /// The samples in one of the radio's seconds. Tells whether that has begun a resampling.
    bool set_rate(double tagged);

private:
    void pass_on(const std::complex<float>* const* antennas, size_t count);
    void feed_zeros(int64_t count);
    double elapsed() const;
    void publish(std::vector<Report> reports);

    std::shared_ptr<StreamReceiver> d_receiver;
    Publish d_publish;
    int64_t d_position = 0, d_stream_start = 0; // in samples, gaps included
    std::optional<RadioTime> d_epoch;           // at position zero
    std::optional<double> d_frequency;
    double d_tagged_rate, d_pace = 1; // the pace is the radio's seconds in one of ours
    std::optional<dsp::Resampler> d_resampler;
};

} // namespace gr::lorafhss
