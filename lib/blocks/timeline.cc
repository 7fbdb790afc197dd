#include "blocks/timeline.h"

#include <cmath>

namespace gr::lorafhss
{
namespace
{

// Packets can survive a shorter gap, so it is filled with zeros. After a longer one the receiver starts
// afresh.
constexpr double longest_filled_gap = 0.5;
// Beyond a day, the clock was set.
constexpr double longest_gap = 86400;

// A round rate this near to the receiver's is the radio's nominal one, which the user has corrected.
constexpr double crystal_error = 200e-6, round_rate = 1e3, no_error = 1e-7;

} // namespace

Timeline::Timeline(std::shared_ptr<StreamReceiver> receiver, Publish publish)
    : d_receiver(std::move(receiver)), d_publish(std::move(publish)), d_tagged_rate(d_receiver->sample_rate())
{
}

void Timeline::feed(const std::complex<float>* const* antennas, size_t count)
{
    if (d_resampler)
        d_resampler->push(antennas, count, [this](auto rows, size_t size) { pass_on(rows, size); });
    else
        pass_on(antennas, count);
}

void Timeline::pass_on(const std::complex<float>* const* antennas, size_t count)
{
    publish(d_receiver->push(antennas, count));
    d_position += count;
}

void Timeline::feed_zeros(int64_t count)
{
    const std::vector<std::complex<float>> zeros(count);
    feed(std::vector(d_receiver->antennas(), zeros.data()).data(), count);
}

void Timeline::skip(int64_t count)
{
    if (count <= longest_filled_gap * d_receiver->sample_rate())
        return feed_zeros(count);
    finish();
    d_stream_start = d_position += std::llround(count / (d_resampler ? d_resampler->step() : 1));
}

void Timeline::finish()
{
    if (d_resampler) {
        const int64_t end = d_position + std::llround(d_resampler->pending());
        feed_zeros(d_resampler->flush_size());
        d_resampler.emplace(d_receiver->antennas(), double(d_resampler->step()));
        d_position = end;
    }
    publish(d_receiver->finish());
    d_stream_start = d_position;
}

double Timeline::elapsed() const
{
    return (d_position + (d_resampler ? d_resampler->pending() : 0)) / d_receiver->sample_rate() * d_pace;
}

void Timeline::set_time(RadioTime now)
{
    if (d_epoch) {
        const double gap = now - *d_epoch - elapsed();
        if (gap < -1e-3 || gap > longest_gap)
            finish();
        else if (gap * d_tagged_rate >= 0.5)
            skip(std::llround(gap * d_tagged_rate));
    }
    d_epoch = now + -elapsed();
}

bool Timeline::set_rate(double tagged)
{
    const double rate = d_receiver->sample_rate(), error = std::fabs(tagged / rate - 1);
    if (tagged == d_tagged_rate || !is_own_rate(tagged, rate))
        return false;
    const double before = elapsed();
    const bool resample = error > (std::fmod(tagged, round_rate) == 0 ? crystal_error : no_error);
    if (d_resampler)
        finish();
    d_resampler.reset();
    if (resample)
        d_resampler.emplace(d_receiver->antennas(), tagged / rate);
    d_tagged_rate = tagged;
    d_pace = resample ? 1 : rate / tagged;
    if (d_epoch)
        d_epoch = *d_epoch + (before - elapsed());
    return resample;
}

void Timeline::set_frequency(double frequency)
{
    if (d_frequency && *d_frequency != frequency)
        finish();
    d_frequency = frequency;
}

void Timeline::publish(std::vector<Report> reports)
{
    for (Report& report : reports) {
        const double time = report.number("time") += d_stream_start / d_receiver->sample_rate();
        if (d_frequency) // a band's receiver knows each packet's own
            report.metadata.emplace("frequency_hz", *d_frequency);
        d_publish(report, d_epoch ? std::optional(*d_epoch + time * d_pace) : std::nullopt);
    }
}

} // namespace gr::lorafhss
