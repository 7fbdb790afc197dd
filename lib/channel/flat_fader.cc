#include "channel/flat_fader.h"

#include "channel/ramp.h"

namespace gr::lorafhss::channel
{

FlatFader::FlatFader(int antennas, bool output_gains, uint64_t seed)
    : d_antennas(antennas), d_output_gains(output_gains), d_process(antennas, seed)
{
}

void FlatFader::configure(const Fading& fading, int64_t block_length)
{
    const std::lock_guard lock(d_mutex);
    d_fading = fading;
    if (block_length != d_block_length)
        d_length = d_position = 0;
    d_block_length = block_length;
}

void FlatFader::start_block()
{
    const std::lock_guard lock(d_mutex);
    if (d_block_length != continuous)
        d_position = d_length;
}

void FlatFader::next_stretch()
{
    if (d_block_length == continuous) {
        d_from = d_length ? d_to : d_process.advance(d_fading, 0);
        d_length = d_fading.knot_spacing();
        d_to = d_process.advance(d_fading, d_length);
    } else {
        d_from = d_to = d_process.draw(d_fading);
        d_length = d_block_length;
    }
    d_position = 0;
}

void FlatFader::process(const Complex* const* in, Complex* const* out, int count)
{
    const std::lock_guard lock(d_mutex);
    for (int done = 0, run; done < count; done += run, d_position += run) {
        if (d_position == d_length)
            next_stretch();
        run = std::min<int64_t>(count - done, d_length - d_position);
        for (int a = 0; a < d_antennas; a++) {
            const Ramp gain{d_from[a], (d_to[a] - d_from[a]) / float(d_length),
                            d_block_length == continuous ? int(d_position) : 0};
            multiply(in[0] + done, gain, run, out[a] + done);
            if (d_output_gains)
                fill(gain, run, out[d_antennas + a] + done);
        }
    }
}

} // namespace gr::lorafhss::channel
