#pragma once

#include "lora/rx/synchroniser.h"

namespace gr::lorafhss::lora
{

/// Where a preamble's upchirps peak, in samples.
struct PeakLine {
    double last;
    double slope, largest_slope; // by which each is later than a symbol after the one before
};

/// How many upchirps a frame has, which gives its start.
///
/// It goes back from the last, and adds up the log odds that each row holds one. The rows are measured
/// afresh, since cancellation may have cleared them. Beyond what the front end holds, the detector's notes
/// serve.
int count_preamble(const FrontEnd& front_end, const Samples& upchirp, const SymbolReader::Antennas& antennas,
                   const Preamble& preamble, const PeakLine& line);

} // namespace gr::lorafhss::lora
