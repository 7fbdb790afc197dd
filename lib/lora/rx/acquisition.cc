#include "lora/rx/acquisition.h"

namespace gr::lorafhss::lora
{

Acquisition::Acquisition(const FrontEnd& front_end, const Css& css, const ReceiverSettings& settings)
    : d_settings(settings), d_chips(css.chips()),
      d_detector(front_end, Dynamics(d_chips, settings.bandwidth)),
      d_synchroniser(front_end, css, Dynamics(d_chips, settings.bandwidth), settings.sync_word)
{
}

std::vector<Lock> Acquisition::acquire_new(std::vector<Report>& diagnostics)
{
    std::vector<Lock> acquired;
    for (const Preamble& preamble : d_detector.advance(Synchroniser::lookahead)) {
        std::vector<Lock> locks = d_synchroniser.lock(preamble);
        if (d_settings.diagnostics.details)
            diagnostics.push_back(describe(preamble, locks.size()));
        std::move(locks.begin(), locks.end(), std::back_inserter(acquired));
    }
    return acquired;
}

Report Acquisition::describe(const Preamble& preamble, size_t locks) const
{
    Report report;
    report.metadata = {
        {"phy", std::string("lora")},
        {"time", (double(preamble.last_peak) / oversampling - PreambleDetector::window * d_chips) /
                     d_settings.bandwidth},
        {"sf", std::lround(std::log2(d_chips))},
        {"strength", double(preamble.height) / PreambleDetector::window},
        {"locks", long(locks)},
    };
    return std::move(report).as("candidate");
}

} // namespace gr::lorafhss::lora
