#include "lora/rx/pulse_compressor.h"

#include "lora/css.h"
#include "lora/frame.h"

#include <map>
#include <mutex>

namespace gr::lorafhss::lora
{
namespace
{

/// Shared by all receivers, so that its tables stay in the cache.
const dsp::Correlator& correlator(int chips, int direction, bool halfway)
{
    static std::mutex mutex;
    static std::map<std::pair<int, bool>, dsp::Correlator> made;
    const std::lock_guard lock(mutex);
    if (const auto found = made.find({chips * direction, halfway}); found != made.end())
        return found->second;
    Samples pattern((PulseCompressor::rows + 1) * chips);
    render_chirp(chips, 0, direction, halfway ? 0.5 : 0, 1, chips, &pattern[halfway]);
    for (Complex& sample : pattern)
        sample /= chips;
    return made.emplace(std::pair(chips * direction, halfway), pattern).first->second;
}

constexpr int reach = 3; // the values that `halfway` reads on each side

/// Interpolates between x[0] and x[1] with a sinc. A window would keep less of a peak.
ALWAYS_INLINE float halfway(const float* x)
{
    constexpr float first = 0.659f; // so that noise keeps its power
    return first * (x[0] + x[1]) - first / 3 * (x[-1] + x[2]) + first / 5 * (x[-2] + x[3]);
}

ALWAYS_INLINE void interpolate_powers(const float* real, const float* imag, int count,
                                      float* __restrict powers)
{
    for (int i = 0; i < count; i++) {
        powers[2 * i] = square(real[i]) + square(imag[i]);
        powers[2 * i + 1] = square(halfway(real + i)) + square(halfway(imag + i));
    }
}

ALWAYS_INLINE void set_every_other(const float* real, const float* imag, int count, float* __restrict powers)
{
    for (int i = 0; i < count; i++)
        powers[2 * i] = square(real[i]) + square(imag[i]);
}

} // namespace

PulseCompressor::PulseCompressor(int chips, int direction, bool exact)
    : d_correlator(correlator(chips, direction, false)),
      d_halfway(exact ? &correlator(chips, direction, true) : nullptr)
{
}

void PulseCompressor::compress(const Complex* chips, float scale, float* powers) const
{
    constexpr int most = (rows + 1) << max_sf, margin = 16; // which keeps the arrays aligned
    thread_local volk::vector<float> parts(2 * (most + margin));
    const int size = input_chips(), lags = rows * size / (rows + 1);
    float *real = parts.data() + margin, *imag = real + size + margin;
    d_correlator.correlate(chips, scale, real, imag);
    if (d_halfway) {
        dsp::widest<set_every_other>(real, imag, lags, powers);
        d_halfway->correlate(chips, scale, real, imag);
        return dsp::widest<set_every_other>(real, imag, lags, powers + 1);
    }
    for (float* part : {real, imag}) // the correlation is circular
        std::copy_n(part + size - reach, reach, part - reach);
    dsp::widest<interpolate_powers>(real, imag, lags, powers);
}

} // namespace gr::lorafhss::lora
