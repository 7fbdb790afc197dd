#pragma once

#include "lora/rx/preamble_detector.h"
#include "lora/rx/symbol_reader.h"

namespace gr::lorafhss::lora
{

/// What the last rows of a preamble show, before its carrier offset is known.
struct Upchirps {
    SymbolReader::Antennas antennas;
    Complex turn; // of the carrier from one symbol to the next
    double peak;  // the sample at which the last row peaks
    double slip;  // in samples a symbol
};

/// `upchirp` is one symbol at the front end's rate.
Upchirps measure_upchirps(const FrontEnd& front_end, const Samples& upchirp, const Preamble& preamble);

} // namespace gr::lorafhss::lora
