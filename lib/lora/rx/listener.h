#pragma once

#include "lora/rx/frame_reader.h"
#include "lora/rx/receiver.h"

#include <list>

namespace gr::lorafhss::lora
{

/// All that listens at one spreading factor: it finds frames, reads them and reports them.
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
    void read(FrameReader& frame, std::vector<Report>& reports);

    const ReceiverSettings& d_settings;
    Mode d_mode;
    Css d_css;
    PreambleDetector d_detector;
    Synchroniser d_synchroniser;
    std::list<FrameReader> d_frames;
    double d_end = INFINITY;
};

} // namespace gr::lorafhss::lora
