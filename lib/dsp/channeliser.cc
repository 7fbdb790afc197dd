#include "dsp/channeliser.h"

#include <algorithm>
#include <cstdlib>
#include <volk/volk.h>

namespace gr::lorafhss::dsp
{

Channeliser::Channeliser(int size, int first_bin, int width, int frames)
    : d_size(size), d_first_bin(first_bin), d_width(width), d_depth(frames), d_filled(size / 2), d_wide(size),
      d_narrow_forward(strip_bins), d_narrow_inverse(strip_bins, Fft::inverse),
      d_wide_window(sine_window(size, 1.0 / size)), d_narrow_window(sine_window(strip_bins, 1)),
      d_input(size), d_windowed(size), d_output(size),
      d_ring(static_cast<Complex*>(std::calloc(size_t(frames) * width, sizeof(Complex))), std::free)
{
    if (!d_ring)
        throw std::bad_alloc();
}

size_t Channeliser::push(const Complex* samples, size_t count)
{
    count = std::min<size_t>(count, d_size - d_filled);
    if (samples)
        std::copy_n(samples, count, &d_input[d_filled]);
    else
        std::fill_n(&d_input[d_filled], count, Complex());
    d_filled += count;
    if (d_filled == d_size)
        transform();
    return count;
}

void Channeliser::transform()
{
    volk_32fc_32f_multiply_32fc(d_windowed.data(), d_input.data(), d_wide_window.data(), d_size);
    d_wide(d_windowed.data(), d_output.data());
    Complex* row = &d_ring[d_frames++ % d_depth * d_width];
    const int start = floor_mod(d_first_bin, d_size), before_wrap = std::min(d_width, d_size - start);
    std::copy_n(&d_output[start], before_wrap, row);
    std::copy_n(d_output.data(), d_width - before_wrap, row + before_wrap);
    d_filled = d_size / 2;
    std::copy_n(&d_input[d_filled], d_filled, d_input.data());
}

void Channeliser::whole_spectrum(int64_t frame, Complex* bins) const
{
    std::fill(std::copy_n(spectrum(frame), d_width, bins), bins + d_size, Complex());
    std::rotate(bins, bins + floor_mod(-d_first_bin, d_size), bins + d_size);
}

/// Calls visit(narrow bin, ring column, count) for each stretch of the strip that the ring holds.
template <typename Visit>
void Channeliser::for_each_run(int bin, Visit visit) const
{
    for (int narrow = 0; narrow < strip_bins;) {
        const int offset = narrow < strip_step ? narrow : narrow - strip_bins;
        const int column = floor_mod(bin + offset - d_first_bin, d_size);
        const int count =
            std::min(strip_step - narrow % strip_step, (column < d_width ? d_width : d_size) - column);
        if (column < d_width)
            visit(narrow, column, count);
        narrow += count;
    }
}

void Channeliser::read(int bin, int64_t first, int count, Complex* out) const
{
    std::fill_n(out, count, Complex());
    alignas(64) Complex bins[strip_bins] = {}, piece[strip_bins];
    const int64_t last_frame = std::min(d_frames - 1, floor_div(first + count - 1, strip_step) + 1);
    for (int64_t frame = std::max(oldest_frame(), floor_div(first, strip_step)); frame <= last_frame;
         frame++) {
        const Complex* row = spectrum(frame);
        for_each_run(bin,
                     [&](int narrow, int column, int n) { std::copy_n(row + column, n, bins + narrow); });
        d_narrow_inverse(bins, piece);
        const int at = (frame - 1) * strip_step - first;
        for (int i = std::max(0, -at); i < std::min(strip_bins, count - at); i++)
            out[at + i] += piece[i] * d_narrow_window[i];
    }
}

void Channeliser::subtract(int bin, int64_t first, int count, const Complex* samples)
{
    alignas(64) Complex bins[strip_bins], piece[strip_bins];
    const int64_t last_frame = std::min(d_frames - 1, floor_div(first + count - 1, strip_step) + 1);
    for (int64_t frame = std::max(oldest_frame(), floor_div(first, strip_step)); frame <= last_frame;
         frame++) {
        const int at = (frame - 1) * strip_step - first;
        std::fill_n(piece, strip_bins, Complex());
        for (int i = std::max(0, -at); i < std::min(strip_bins, count - at); i++)
            piece[i] = samples[at + i] * (d_narrow_window[i] / strip_bins);
        d_narrow_forward(piece, bins);
        Complex* row = &d_ring[frame % d_depth * d_width];
        for_each_run(bin, [&](int narrow, int column, int n) {
            for (int i = 0; i < n; i++)
                row[column + i] -= bins[narrow + i];
        });
    }
}

} // namespace gr::lorafhss::dsp
