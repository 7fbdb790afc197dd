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

RadioTime later(RadioTime time, double seconds)
{
    const double whole = std::floor(time.fraction + seconds);
    return {time.seconds + static_cast<int64_t>(whole), time.fraction + seconds - whole};
}

} // namespace

Timeline::Timeline(std::shared_ptr<StreamReceiver> receiver, Publish publish)
    : d_receiver(std::move(receiver)), d_publish(std::move(publish))
{
}

void Timeline::feed(const std::complex<float>* const* antennas, size_t count)
{
    publish(d_receiver->push(antennas, count));
    d_position += count;
}

void Timeline::skip(int64_t count)
{
    if (count > longest_filled_gap * d_receiver->sample_rate()) {
        finish();
        d_stream_start = d_position += count;
    } else {
        const std::vector<std::complex<float>> zeros(count);
        feed(std::vector(d_receiver->antennas(), zeros.data()).data(), count);
    }
}

void Timeline::finish()
{
    publish(d_receiver->finish());
    d_stream_start = d_position;
}

void Timeline::set_time(RadioTime now)
{
    const double rate = d_receiver->sample_rate();
    if (d_epoch) {
        const double gap =
            (now.seconds - d_epoch->seconds) + (now.fraction - d_epoch->fraction) - d_position / rate;
        if (gap < -1e-3 || gap > longest_gap)
            finish();
        else if (gap * rate >= 0.5)
            skip(std::llround(gap * rate));
    }
    d_epoch = later(now, -d_position / rate);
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
        d_publish(report, d_epoch ? std::optional(later(*d_epoch, time)) : std::nullopt);
    }
}

} // namespace gr::lorafhss
