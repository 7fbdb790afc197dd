#include "lrfhss/rx/carrier.h"

namespace gr::lorafhss::lrfhss
{

Carrier fit_carrier(const std::vector<CarrierSample>& samples, ChannelModel model)
{
    // Cramér-Rao bounds for one header, plus the wander of a crystal or of a channel that fades at a few
    // hertz.
    constexpr double duration = header_bits / symbol_rate;
    const bool steady = model == ChannelModel::steady;
    const auto offset_weight = [&](const CarrierSample& sample) {
        return 1 / (1.5 / (square(pi * duration) * sample.energy) + square(steady ? 0.4 : 2.0));
    };
    const auto drift_weight = [&](const CarrierSample& sample) {
        return 1 / (90 / (square(pi * duration * duration) * sample.energy) + square(steady ? 5.0 : 35.0));
    };

    Carrier line;
    double total = 0, leverage = 0, trend = 0;
    for (const CarrierSample& sample : samples) {
        const double weight = offset_weight(sample);
        total += weight;
        line.time += (sample.time - line.time) * weight / total;
        line.offset += (sample.offset - line.offset) * weight / total;
    }
    for (const CarrierSample& sample : samples) {
        leverage += offset_weight(sample) * square(sample.time - line.time);
        trend += offset_weight(sample) * (sample.time - line.time) * (sample.offset - line.offset);
        if (sample.drift) {
            leverage += drift_weight(sample);
            trend += drift_weight(sample) * *sample.drift;
        }
    }
    line.drift = trend / leverage;
    line.offset_variance = 1 / total;
    line.drift_variance = 1 / leverage;
    return line;
}

} // namespace gr::lorafhss::lrfhss
