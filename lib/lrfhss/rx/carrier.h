#pragma once

#include "lrfhss/rx/received_hop.h"

namespace gr::lorafhss::lrfhss
{

/// A packet's frequency offset as a straight line in time, with the uncertainty of that line.
struct Carrier {
    double time = 0;   // offset and drift are uncorrelated here
    double offset = 0; // Hz
    double drift = 0;  // Hz per second
    double offset_variance = 0, drift_variance = 0;

    double at(double when) const { return offset + drift * (when - time); }
    double deviation_at(double when) const
    {
        return std::sqrt(offset_variance + drift_variance * square(when - time));
    }
};

/// What one header copy showed of the carrier.
struct CarrierSample {
    double time, offset;
    std::optional<double> drift;
    float energy;
};

/// The weighted least-squares line. At least one sample must have a drift.
Carrier fit_carrier(const std::vector<CarrierSample>& samples, ChannelModel model);

} // namespace gr::lorafhss::lrfhss
