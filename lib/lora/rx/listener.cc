#include "lora/rx/listener.h"

#include <algorithm>
#include <string_view>

namespace gr::lorafhss::lora
{
namespace
{

using State = FrameReader::State;

constexpr size_t most_frames = 16; // read at once at one spreading factor
constexpr size_t kept_frames = 4;  // so that a late second detection of one is known for what it is

} // namespace

Listener::Listener(const FrontEnd& front_end, const ReceiverSettings& settings, const Mode& mode)
    : d_settings(settings), d_mode(mode), d_css(mode.sf), d_acquisition(front_end, d_css, settings)
{
}

void Listener::advance(std::vector<Report>& reports)
{
    for (Lock& lock : d_acquisition.acquire_new(reports))
        if (lock.wanted || d_settings.diagnostics.losses)
            admit(FrameReader(std::move(lock), d_mode, d_settings.implicit, d_settings.find_ldro));
    for (FrameReader& frame : d_frames) {
        if (frame.state() == State::header)
            read_header(frame, reports);
        if (frame.state() == State::payload)
            read_payload(frame, reports);
    }
    while (d_frames.size() > kept_frames && d_frames.front().state() >= State::complete)
        d_frames.pop_front();
    d_frames.remove_if([](const FrameReader& frame) { return frame.state() == State::abandoned; });
}

void Listener::report_unfinished(std::vector<Report>& reports) const
{
    for (const FrameReader& frame : d_frames)
        if (frame.state() == State::payload)
            explain(frame, "lost", "truncated", reports);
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
    if (d_settings.diagnostics.details)
        frame.keep_symbols();
    const auto unfinished = [](const FrameReader& other) { return other.state() < State::complete; };
    if (size_t(std::count_if(d_frames.begin(), d_frames.end(), unfinished)) < most_frames)
        d_frames.push_back(std::move(frame));
}

void Listener::read_header(FrameReader& frame, std::vector<Report>& reports)
{
    frame.advance();
    if (frame.state() == State::header)
        return;
    if (frame.state() == State::abandoned)
        return explain(frame, "rejected", "header", reports);
    if (is_repeat(frame))
        return frame.abandon();
    if (frame.state() == State::declined)
        return explain(frame, "lost", frame.has_wanted_sync_word() ? "code_rate" : "sync_word", reports);
    reports.push_back(report(frame));
    reports.back().kind = Report::Kind::header;
    reports.back().payload.clear();
    if (frame.state() == State::complete) // all of it was in the header's block
        read_payload(frame, reports);
}

void Listener::read_payload(FrameReader& frame, std::vector<Report>& reports)
{
    frame.advance();
    if (frame.state() == State::payload)
        return;
    const bool complete = frame.state() == State::complete,
               good = complete && frame.payload().crc_ok.value_or(true);
    if (good)
        explain(frame, "decoded", "", reports);
    else if (frame.position() > d_end + oversampling * d_mode.chips())
        explain(frame, "lost", "truncated", reports);
    else
        explain(frame, "lost", complete ? "crc" : "errors", reports);
    if (good || (complete && d_settings.report_failed))
        reports.push_back(report(frame));
}

void Listener::explain(const FrameReader& frame, const char* event, const char* reason,
                       std::vector<Report>& reports) const
{
    const Diagnostics& wanted = d_settings.diagnostics;
    if (!(std::string_view(event) == "lost" ? wanted.losses : wanted.details))
        return;
    Report& diagnostic = reports.emplace_back(report(frame).as(event, reason));
    if (wanted.details)
        frame.add_details(diagnostic, d_settings.bandwidth, d_settings.invert_iq ? -1 : 1);
}

} // namespace gr::lorafhss::lora
