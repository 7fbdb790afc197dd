#include "lora/rx/receiver.h"

#include "dsp/burst.h"
#include "dsp/click_remover.h"
#include "dsp/simd.h"
#include "lora/rx/listener.h"

#include <algorithm>
#include <list>

namespace gr::lorafhss::lora
{
namespace
{

// The symbols that the detector may lag, and the synchroniser then look back.
constexpr int history_symbols = Synchroniser::lookahead + Synchroniser::lookback + PulseCompressor::rows + 4;
// The shortest frame ends before its preamble has been reported, so this much silence follows the stream.
constexpr int trailing_symbols = Synchroniser::lookahead + PulseCompressor::rows + 2;

constexpr double least_rate_share = 0.999; // of the bandwidth, which may have been rounded

int longest_symbol(const ReceiverSettings& settings)
{
    int chips = 0;
    for (const Mode& mode : settings.modes)
        chips = std::max(chips, mode.chips());
    return chips * oversampling;
}

} // namespace

struct Receiver::Stream {
    explicit Stream(const ReceiverSettings& settings)
        : clicks(settings.antennas, settings.sample_rate),
          front_end(settings.antennas, settings.bandwidth / settings.sample_rate,
                    settings.frequency_offset / settings.sample_rate, settings.invert_iq,
                    history_symbols * longest_symbol(settings) + 2 * dsp::ToneNotch::step)
    {
        for (const Mode& mode : settings.modes)
            listeners.emplace_back(front_end, settings, mode);
    }

    size_t push(const Complex* const* antennas, size_t offset, size_t count, std::vector<Report>& reports)
    {
        const int64_t end = front_end.end();
        count = front_end.push(antennas, offset, count);
        if (front_end.end() > end)
            for (Listener& listener : listeners)
                listener.advance(reports);
        return count;
    }

    dsp::ClickRemover::Sink into(std::vector<Report>& reports)
    {
        return [this, &reports](const Complex* const* antennas, size_t count) {
            for (size_t done = 0; done < count;)
                done += push(antennas, done, count - done, reports);
        };
    }

    dsp::ClickRemover clicks;
    FrontEnd front_end;
    std::list<Listener> listeners;
    uint64_t samples = 0;
};

Receiver::Receiver(const ReceiverSettings& settings) : d_settings(settings)
{
    require_antennas(settings.antennas);
    require(settings.sample_rate > least_rate_share * settings.bandwidth &&
                settings.sample_rate <= dsp::max_sample_rate,
            "sample_rate must be ", settings.bandwidth, " to ", dsp::max_sample_rate, " Hz, not ",
            settings.sample_rate);
    require(std::fabs(settings.frequency_offset) <= settings.sample_rate / 2,
            "frequency_offset must be within ", settings.sample_rate / 2, " Hz of the centre, not ",
            settings.frequency_offset);
    require(!settings.modes.empty(), "sf must name at least one spreading factor");
    for (const Mode& mode : settings.modes) {
        mode.check();
        if (mode.implicit_header)
            settings.implicit.check();
    }
}

Receiver::~Receiver() = default;

std::vector<Report> Receiver::push(const Complex* const* antennas, size_t count)
{
    const dsp::FlushDenormals guard;
    if (!d_stream)
        d_stream = std::make_unique<Stream>(d_settings);
    std::vector<Report> reports;
    d_stream->samples += count;
    d_stream->clicks.push(antennas, count, d_stream->into(reports));
    return reports;
}

std::vector<Report> Receiver::finish()
{
    const dsp::FlushDenormals guard;
    std::vector<Report> reports;
    if (const std::unique_ptr<Stream> stream = std::move(d_stream)) {
        for (Listener& listener : stream->listeners)
            listener.end_at(stream->samples * oversampling * d_settings.bandwidth / d_settings.sample_rate);
        stream->clicks.flush(stream->into(reports));
        const int64_t end = stream->front_end.end() + trailing_symbols * longest_symbol(d_settings) +
                            3 * dsp::ToneNotch::step;
        while (stream->front_end.end() < end)
            stream->push(nullptr, 0, SIZE_MAX, reports);
        for (const Listener& listener : stream->listeners)
            listener.report_unfinished(reports);
    }
    return reports;
}

} // namespace gr::lorafhss::lora
