#include "channel/delay_line.h"

#include "dsp/interpolator.h"
#include "dsp/simd.h"

#include <algorithm>

namespace gr::lorafhss::channel
{
namespace
{

using dsp::Float8;
constexpr int lanes = 4; // the filter works on this many samples at once, and may read past the last

/// Filters with taps that run straight from `from` to `to`: sample i is (first + i) * step of the way.
/// `in` points at the first sample's input, with the earlier ones before it.
ALWAYS_INLINE void filter(const Complex* in, const Complex* from, const Complex* to, int taps, int first,
                          float step, int count, Complex* out)
{
    for (int i = 0; i < count; i += lanes) {
        Float8 sums[4] = {}; // with the real and imaginary parts of the two filters
        for (int tap = 0; tap < taps; tap++) {
            const Float8 x = dsp::load(reinterpret_cast<const float*>(in + i - tap));
            sums[0] += x * from[tap].real();
            sums[1] += x * from[tap].imag();
            sums[2] += x * to[tap].real();
            sums[3] += x * to[tap].imag();
        }
        const Float8 share = (Float8{0, 0, 1, 1, 2, 2, 3, 3} + float(first + i)) * step;
        const Float8 real = sums[0] + share * (sums[2] - sums[0]),
                     imag = sums[1] + share * (sums[3] - sums[1]);
        const Float8 result =
            real + Float8{imag[1], imag[0], imag[3], imag[2], imag[5], imag[4], imag[7], imag[6]} *
                       Float8{-1, 1, -1, 1, -1, 1, -1, 1};
        if (count - i >= lanes)
            std::memcpy(static_cast<void*>(out + i), &result, sizeof result);
        else
            std::memcpy(static_cast<void*>(out + i), &result, (count - i) * sizeof(Complex));
    }
}

} // namespace

TappedDelayLine::TappedDelayLine(int antennas, uint64_t seed) : d_antennas(antennas), d_seeds(seed)
{
    require_antennas(antennas);
}

void TappedDelayLine::configure(const std::vector<Path>& paths)
{
    require(!paths.empty(), "multipath needs at least one path");
    for (const Path& path : paths)
        require(path.delay >= 0 && path.delay <= longest_delay, "a delay must be 0 to ", longest_delay,
                " samples, not ", path.delay);
    const std::lock_guard lock(d_mutex);
    d_paths = paths;
    d_sincs.clear();
    int taps = 0;
    for (const Path& path : paths) {
        std::vector<float>& sinc = d_sincs.emplace_back(2 * reach + 1);
        for (int i = 0; i < length(sinc); i++)
            sinc[i] = dsp::windowed_sinc(i - reach - (path.delay - std::floor(path.delay)), 0.5, reach, 6);
        taps = std::max(taps, int(path.delay) + length(sinc));
    }
    while (d_processes.size() < paths.size())
        d_processes.emplace_back(d_antennas, d_seeds.bits());
    if (taps != d_taps) {
        d_input.insert(d_input.begin(), taps, Complex());
        d_input.erase(d_input.begin(), d_input.end() - (taps - 1));
        d_taps = taps;
        d_length = d_position = 0;
    }
}

std::vector<Samples> TappedDelayLine::advance(int samples)
{
    std::vector<Samples> filters(d_antennas, Samples(d_taps));
    for (int p = 0; p < length(d_paths); p++) {
        const dsp::Gains gains = d_processes[p].advance(d_paths[p].fading, samples);
        for (int a = 0; a < d_antennas; a++)
            for (int i = 0; i < length(d_sincs[p]); i++)
                filters[a][int(d_paths[p].delay) + i] += gains[a] * d_sincs[p][i];
    }
    return filters;
}

void TappedDelayLine::process(const Complex* const* in, Complex* const* out, int count)
{
    const std::lock_guard lock(d_mutex);
    require(!d_paths.empty(), "multipath needs at least one path");
    for (int done = 0, run; done < count; done += run, d_position += run) {
        if (d_position == d_length) {
            d_from = d_length ? std::move(d_to) : advance(0);
            d_length = INT32_MAX;
            for (const Path& path : d_paths)
                d_length = std::min(d_length, path.fading.knot_spacing());
            d_to = advance(d_length);
            d_position = 0;
        }
        run = std::min(count - done, d_length - d_position);
        d_input.insert(d_input.end(), in[0] + done, in[0] + done + run);
        d_input.resize(d_input.size() + lanes);
        for (int a = 0; a < d_antennas; a++)
            dsp::vectorised<filter>(&d_input[d_taps - 1], d_from[a].data(), d_to[a].data(), d_taps,
                                    d_position, 1.f / d_length, run, out[a] + done);
        d_input.erase(d_input.begin(), d_input.begin() + run);
        d_input.resize(d_taps - 1);
    }
}

} // namespace gr::lorafhss::channel
