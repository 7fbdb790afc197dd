#pragma once

#include <vector>

namespace gr::lorafhss::lrfhss
{

/// A soft-in, soft-out demodulator of one hop. Soft bits are probabilities of a 1, for every bit of the hop.
class HopTrellis
{
public:
    virtual ~HopTrellis() = default;

    /// The log-likelihood of the hop, up to a constant that does not depend on the priors.
    virtual double log_likelihood(const std::vector<float>& priors) = 0;

    /// What the signal and the other bits' priors say of each bit.
    virtual std::vector<float> extrinsic(const std::vector<float>& priors) = 0;
};

} // namespace gr::lorafhss::lrfhss
