#include "lrfhss/rx/carrier.h"

namespace gr::lorafhss::lrfhss
{
namespace
{

constexpr double duration = header_bits / symbol_rate;
constexpr double usual_stretch = 25e-6; // a cheap crystal, or a low orbit
constexpr double unknown = 1e4;
constexpr double usual_drift = 300; // matters only where fading hides the drift

/// How far the channel moves a header's apparent offset and drift, as standard deviations.
Carrier::Wander scatter(const CarrierSample& sample, GainModel model)
{
    if (sample.doppler > 0) // measured on Rayleigh fading from 15 to 80 Hz
        return {0.2 * sample.doppler, 3.5 * sample.doppler};
    return model == GainModel::steady ? Carrier::Wander{0.4, 5} : Carrier::Wander{2, 35};
}

} // namespace

void Carrier::wander_to(double when, Wander wander)
{
    const double step = when - time, walk = square(wander.drift) * step;
    time = when;
    belief.integrate(offset_hz, drift_hz_per_s, step);
    belief.covariance[offset_hz][offset_hz] += square(wander.offset) * step + walk * square(step) / 3;
    belief.covariance[offset_hz][drift_hz_per_s] += walk * step / 2;
    belief.covariance[drift_hz_per_s][offset_hz] += walk * step / 2;
    belief.covariance[drift_hz_per_s][drift_hz_per_s] += walk;
}

Carrier fit_carrier(const std::vector<CarrierSample>& samples, GainModel model, Carrier::Wander wander)
{
    Carrier carrier = Carrier::line(samples[0].time, samples[0].offset, 0);
    auto& covariance = carrier.belief.covariance;
    covariance[Carrier::offset_hz][Carrier::offset_hz] = square(unknown);
    covariance[Carrier::drift_hz_per_s][Carrier::drift_hz_per_s] =
        square(samples[0].doppler > 0 ? std::hypot(usual_drift, *samples[0].drift) : unknown);
    covariance[Carrier::stretch_ratio][Carrier::stretch_ratio] = square(usual_stretch);
    for (const CarrierSample& sample : samples) {
        // The Cramér-Rao bounds for one header, plus what the channel adds.
        const Carrier::Wander added = scatter(sample, model);
        carrier.wander_to(sample.time, wander);
        carrier.observe(sample.time, sample.nominal, sample.offset,
                        1.5 / (square(pi * duration) * sample.energy) + square(added.offset));
        if (sample.drift)
            carrier.belief.observe({0, 1, 0}, *sample.drift - carrier.drift(),
                                   90 / (square(pi * duration * duration) * sample.energy) +
                                       square(added.drift));
    }
    return carrier;
}

} // namespace gr::lorafhss::lrfhss
