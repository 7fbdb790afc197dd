// Predicting a signal from its own past (Makhoul, "Linear prediction: a tutorial review", 1975).
#pragma once

#include "dsp/types.h"

namespace gr::lorafhss::dsp
{

/// Fits an autoregressive model to `known` samples by Burg's method, and writes the next `count` after them.
void extrapolate(Complex* samples, int known, int order, int count);

} // namespace gr::lorafhss::dsp
