#include "lora/rx/listener.h"

#include <algorithm>

namespace gr::lorafhss::lora
{
namespace
{

using State = FrameReader::State;

constexpr size_t most_frames = 16; // read at once at one spreading factor
constexpr size_t kept_frames = 4;  // so that a late second detection of one is known for what it is

} // namespace

Listener::Listener(const FrontEnd& front_end, const ReceiverSettings& settings, const Mode& mode)
    : d_settings(settings), d_mode(mode), d_css(mode.sf),
      d_detector(front_end, Dynamics(mode.chips(), settings.bandwidth)),
      d_synchroniser(front_end, d_css, Dynamics(mode.chips(), settings.bandwidth), settings.sync_word)
{
}

void Listener::advance(std::vector<Report>& reports)
{
    for (const Preamble& preamble : d_detector.advance(Synchroniser::lookahead))
        for (Lock& lock : d_synchroniser.lock(preamble))
            if (lock.wanted || d_settings.diagnosing)
                admit(FrameReader(std::move(lock), d_mode, d_settings.implicit, d_settings.find_ldro));
    for (FrameReader& frame : d_frames)
        read(frame, reports);
    while (d_frames.size() > kept_frames && d_frames.front().state() >= State::complete)
        d_frames.pop_front();
    d_frames.remove_if([](const FrameReader& frame) { return frame.state() == State::abandoned; });
}

void Listener::report_unfinished(std::vector<Report>& reports) const
{
    for (const FrameReader& frame : d_frames)
        if (frame.state() == State::payload && d_settings.diagnosing)
            reports.push_back(report(frame).lost("truncated"));
}

Report Listener::report(const FrameReader& frame) const
{
    return frame.report(d_settings.bandwidth, d_settings.invert_iq ? -1 : 1);
}

bool Listener::is_repeat(const FrameReader& frame) const
{
    const State last = frame.state() == State::declined ? State::declined : State::complete;
    return std::any_of(d_frames.begin(), d_frames.end(), [&](const FrameReader& other) {
        return &other != &frame && other.state() >= State::payload && other.state() <= last &&
               frame.repeats(other);
    });
}

void Listener::admit(FrameReader frame)
{
    const auto unfinished = [](const FrameReader& other) { return other.state() < State::complete; };
    if (size_t(std::count_if(d_frames.begin(), d_frames.end(), unfinished)) < most_frames)
        d_frames.push_back(std::move(frame));
}

void Listener::read(FrameReader& frame, std::vector<Report>& reports)
{
    if (frame.state() >= State::complete)
        return;
    if (frame.state() == State::header) {
        frame.advance();
        if (frame.state() == State::header || frame.state() == State::abandoned)
            return;
        if (is_repeat(frame))
            return frame.abandon();
        if (frame.state() == State::declined) {
            if (d_settings.diagnosing)
                reports.push_back(
                    report(frame).lost(frame.has_wanted_sync_word() ? "code_rate" : "sync_word"));
            return;
        }
        reports.push_back(report(frame));
        reports.back().kind = Report::Kind::header;
        reports.back().payload.clear();
    }
    frame.advance();
    if (frame.state() == State::payload)
        return;
    const bool good = frame.state() == State::complete && frame.payload().crc_ok.value_or(true);
    if (!good && d_settings.diagnosing) {
        const bool truncated = frame.position() > d_end + oversampling * d_mode.chips();
        reports.push_back(report(frame).lost(truncated                          ? "truncated"
                                             : frame.state() == State::complete ? "crc"
                                                                                : "errors"));
    }
    if (frame.state() == State::complete && (good || d_settings.report_failed))
        reports.push_back(report(frame));
}

} // namespace gr::lorafhss::lora
