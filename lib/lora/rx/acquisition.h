#pragma once

#include "lora/rx/receiver.h"
#include "lora/rx/synchroniser.h"

namespace gr::lorafhss::lora
{

/// The first stage at one spreading factor: PreambleDetector, then Synchroniser.
///
/// It may find a frame more than once, or one that is not there. The Listener weighs the evidence.
class Acquisition
{
public:
    Acquisition(const FrontEnd& front_end, const Css& css, const ReceiverSettings& settings);

    /// What the front end's newest samples show.
    std::vector<Lock> acquire_new(std::vector<Report>& diagnostics);

private:
    Report describe(const Preamble& preamble, size_t locks) const;

    const ReceiverSettings& d_settings;
    int d_chips;
    PreambleDetector d_detector;
    Synchroniser d_synchroniser;
};

} // namespace gr::lorafhss::lora
