#pragma once

#include "lora/rx/acquisition.h"
#include "lora/rx/frame_reader.h"

#include <list>

namespace gr::lorafhss::lora
{

/// Follows every frame at one spreading factor from its acquisition to its report.
class Listener
{
public:
    Listener(const FrontEnd& front_end, const ReceiverSettings& settings, const Mode& mode);

    /// Does the work that the front end's newest samples allow.
    void advance(std::vector<Report>& reports);

    /// The stream ends at this sample of the front end, and zeros follow.
    void end_at(double sample) { d_end = sample; }
    void report_unfinished(std::vector<Report>& reports) const;

private:
    Report report(const FrameReader& frame) const;
    bool is_repeat(const FrameReader& frame) const;
    void admit(FrameReader frame);
    void read_header(FrameReader& frame, std::vector<Report>& reports);
    void read_payload(FrameReader& frame, std::vector<Report>& reports);
    void explain(const FrameReader& frame, const char* event, const char* reason,
                 std::vector<Report>& reports) const;

    const ReceiverSettings& d_settings;
    Mode d_mode;
    Css d_css;
    Acquisition d_acquisition;
    std::list<FrameReader> d_frames;
    double d_end = INFINITY;
};

} // namespace gr::lorafhss::lora
