// Loops over arrays that VOLK lacks.
#pragma once

#include "dsp/types.h"

namespace gr::lorafhss::dsp
{

/// Copies samples, with zero in place of any that is NaN, infinite or too large to transform.
void copy_finite(const Complex* in, Complex* out, size_t count);

/// out[i] = exp(2 pi j (start + slope i + curve i²)).
void fill_chirp(Complex* out, int count, double start, double slope, double curve = 0);

/// The mean of the values within `reach` places of each one.
std::vector<float> moving_average(const std::vector<float>& values, int reach);

} // namespace gr::lorafhss::dsp
