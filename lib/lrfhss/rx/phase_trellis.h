#pragma once

#include "dsp/simd.h"
#include "lrfhss/rx/received_hop.h"

namespace gr::lorafhss::lrfhss
{

/// Coherent GMSK detection without knowing the phase: a trellis of 32 phases, which the bits flip and
/// the channel slowly diffuses. Soft bits are probabilities of a 1, for every bit of the hop.
class PhaseTrellis
{
public:
    PhaseTrellis(const SoftHop& hop, ChannelModel model);

    /// The log-likelihood of the hop, up to a constant that does not depend on the priors.
    double log_likelihood(const std::vector<float>& priors);

    /// What the signal and the other bits' priors say of each bit.
    std::vector<float> extrinsic(const std::vector<float>& priors);

private:
    std::vector<dsp::Vectors<4>> d_likelihoods, d_forward;
    float d_diffusion;
};

} // namespace gr::lorafhss::lrfhss
