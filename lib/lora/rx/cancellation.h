#pragma once

#include <algorithm>
#include <cmath>

namespace gr::lorafhss::lora
{

/// Notice that a signal has been cancelled from the front end.
struct Cancellation {
    double start, end; // in chips
    int chips;         // of its symbols; zero if it was not LoRa of this bandwidth
    double drop;       // of the power there, in nepers

    /// What it is worth to a frame with symbols of so many chips, in nepers. A frame of the same kind harms
    /// it even from far below the noise, since its chirps make peaks.
    float benefit(int symbol_chips) const
    {
        constexpr double peaks_benefit = 0.15, harmful_strength = 10; // tuned for crowds
        const double strength = std::expm1(std::min(drop, 20.)) * chips;
        return drop + (symbol_chips == chips ? peaks_benefit * std::min(1., strength / harmful_strength) : 0);
    }
};

} // namespace gr::lorafhss::lora
