#include "lora/rx/receiver.h"

#include "dsp/burst.h"
#include "dsp/click_remover.h"
#include "dsp/simd.h"
#include "lora/rx/frame_reader.h"

#include <algorithm>
#include <list>

namespace gr::lorafhss::lora
{
namespace
{

using State = FrameReader::State;

constexpr size_t most_frames = 16; // read at once at one spreading factor
// The symbols that the detector may lag, and the synchroniser then look back.
constexpr int history_symbols = Synchroniser::lookahead + Synchroniser::lookback + PulseCompressor::rows + 4;

/// All that listens at one spreading factor.
class Listener
{
public:
    Listener(const FrontEnd& front_end, const ReceiverSettings& settings, const Mode& mode)
        : d_settings(settings), d_mode(mode), d_css(mode.sf), d_detector(front_end, mode.chips()),
          d_synchroniser(front_end, d_css, settings.sync_word)
    {
    }

    void advance(std::vector<Report>& reports)
    {
        for (const Preamble& preamble : d_detector.advance(Synchroniser::lookahead))
            for (Lock& lock : d_synchroniser.lock(preamble))
                admit(FrameReader(std::move(lock), d_mode, d_settings.implicit, d_settings.find_ldro));
        for (FrameReader& frame : d_frames)
            read(frame, reports);
        // A few finished frames are kept, so that a late second detection of one is known for what it is.
        while (d_frames.size() > 4 && d_frames.front().state() >= State::complete)
            d_frames.pop_front();
        d_frames.remove_if([](const FrameReader& frame) { return frame.state() == State::abandoned; });
    }

private:
    void admit(FrameReader frame)
    {
        const auto unfinished = [](const FrameReader& other) { return other.state() < State::complete; };
        if (size_t(std::count_if(d_frames.begin(), d_frames.end(), unfinished)) < most_frames)
            d_frames.push_back(std::move(frame));
    }

    void read(FrameReader& frame, std::vector<Report>& reports)
    {
        const auto report = [&] { return frame.report(d_settings.bandwidth, d_settings.invert_iq ? -1 : 1); };
        if (frame.state() >= State::complete)
            return;
        if (frame.state() == State::header) {
            frame.advance();
            if (frame.state() == State::header || frame.state() == State::abandoned)
                return;
            if (std::any_of(d_frames.begin(), d_frames.end(), [&](const FrameReader& other) {
                    return &other != &frame &&
                           (other.state() == State::payload || other.state() == State::complete) &&
                           frame.repeats(other);
                }))
                return frame.abandon();
            reports.push_back(report());
            reports.back().header_only = true;
            reports.back().payload.clear();
        }
        frame.advance();
        if (frame.state() == State::complete &&
            (frame.payload().crc_ok.value_or(true) || d_settings.report_failed))
            reports.push_back(report());
    }

    const ReceiverSettings& d_settings;
    Mode d_mode;
    Css d_css;
    PreambleDetector d_detector;
    Synchroniser d_synchroniser;
    std::list<FrameReader> d_frames;
};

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
};

Receiver::Receiver(const ReceiverSettings& settings) : d_settings(settings)
{
    require_antennas(settings.antennas);
    require(settings.sample_rate > 0.999 * settings.bandwidth && settings.sample_rate <= dsp::max_sample_rate,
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
    d_stream->clicks.push(antennas, count, d_stream->into(reports));
    return reports;
}

std::vector<Report> Receiver::finish()
{
    const dsp::FlushDenormals guard;
    std::vector<Report> reports;
    if (const std::unique_ptr<Stream> stream = std::move(d_stream)) {
        stream->clicks.flush(stream->into(reports));
        // The shortest frame ends before its preamble has been reported.
        const int64_t end =
            stream->front_end.end() + 12 * longest_symbol(d_settings) + 3 * dsp::ToneNotch::step;
        while (stream->front_end.end() < end)
            stream->push(nullptr, 0, SIZE_MAX, reports);
    }
    return reports;
}

} // namespace gr::lorafhss::lora
