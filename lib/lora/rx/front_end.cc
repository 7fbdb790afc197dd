#include "lora/rx/front_end.h"

#include "dsp/kernels.h"

#include <algorithm>
#include <volk/volk.h>

namespace gr::lorafhss::lora
{
namespace
{
constexpr int quantum = dsp::ToneNotch::step;
constexpr double filter_chips = 8, kaiser_beta = 6; // by Kaiser's formulas, 63 dB down after half a bandwidth
} // namespace

// The filter is flat to 3/4 of the bandwidth and stops at 5/4, so nothing folds onto a mistuned signal.
FrontEnd::FrontEnd(int antennas, double bandwidth, double frequency_offset, bool invert_iq, int history)
    : d_step(1 / (oversampling * bandwidth)), d_frequency_offset(frequency_offset), d_invert_iq(invert_iq),
      d_filter(bandwidth, std::ceil(filter_chips / bandwidth), kaiser_beta), d_antennas(antennas),
      d_input_start(-d_filter.reach()), d_held(d_filter.reach())
{
    for (Antenna& antenna : d_antennas) {
        antenna.input.resize(quantum * d_step + 2 * d_filter.reach() + 4);
        antenna.ring.resize((history / quantum + 1) * quantum);
    }
}

int64_t FrontEnd::input_needed() const
{
    return static_cast<int64_t>((d_end + 2 * quantum) * d_step) + d_filter.reach() + 1 - d_input_start;
}

size_t FrontEnd::push(const Complex* const* inputs, size_t offset, size_t count)
{
    count = std::min<size_t>(count, input_needed() - d_held);
    for (int a = 0; a < antennas(); a++)
        if (inputs)
            std::copy_n(inputs[a] + offset, count, &d_antennas[a].input[d_held]);
        else
            std::fill_n(&d_antennas[a].input[d_held], count, Complex());
    if ((d_held += count) == input_needed())
        step();
    return count;
}

void FrontEnd::make_room()
{
    const int64_t size = d_antennas[0].ring.size();
    if (d_end + quantum - size <= std::max(d_keep_from, d_oldest))
        return;
    const int64_t larger = size + (size / (2 * quantum) + 1) * quantum;
    for (Antenna& antenna : d_antennas) {
        Samples ring(larger);
        for (int64_t at = d_oldest; at < d_end; at += quantum)
            std::copy_n(&antenna.ring[floor_mod(at, size)], quantum, &ring[floor_mod(at, larger)]);
        antenna.ring = std::move(ring);
    }
}

void FrontEnd::step()
{
    make_room();
    Samples tuner(d_frequency_offset != 0 ? d_held - d_tuned : 0);
    dsp::fill_chirp(tuner.data(), length(tuner), -d_frequency_offset * (d_input_start + d_tuned),
                    -d_frequency_offset);
    const int64_t used =
        static_cast<int64_t>((d_end + 2 * quantum) * d_step) - d_filter.reach() - d_input_start;
    for (Antenna& antenna : d_antennas) {
        Complex* out = &antenna.ring[floor_mod(d_end, antenna.ring.size())];
        volk_32fc_x2_multiply_32fc(&antenna.input[d_tuned], &antenna.input[d_tuned], tuner.data(),
                                   tuner.size());
        if (d_step == 1) // the filter would pass all
            std::copy_n(&antenna.input[d_end + quantum - d_input_start], quantum, out);
        else
            d_filter.run(antenna.input.data(), (d_end + quantum) * d_step - d_input_start, d_step, quantum,
                         out);
        if (d_invert_iq)
            volk_32fc_conjugate_32fc(out, out, quantum);
        antenna.notch.filter(out);
        std::copy(&antenna.input[used], &antenna.input[d_held], antenna.input.begin());
    }
    d_input_start += used;
    d_tuned = d_held -= used;
    d_end += quantum;
    d_oldest = std::max(d_oldest, d_end - length(d_antennas[0].ring));
}

template <typename Visit>
void FrontEnd::for_each_run(int64_t first, int count, Visit visit) const
{
    const int64_t size = d_antennas[0].ring.size(), to = std::min(first + count, d_end);
    for (int64_t at = std::max(first, d_oldest); at < to;) {
        const int64_t place = floor_mod(at, size), run = std::min(to - at, size - place);
        visit(place, at - first, run);
        at += run;
    }
}

void FrontEnd::read(int antenna, int64_t first, int count, Complex* out) const
{
    if (first < d_oldest || first + count > d_end)
        std::fill_n(out, count, Complex());
    for_each_run(first, count, [&](int64_t place, int64_t done, int64_t run) {
        std::copy_n(&d_antennas[antenna].ring[place], run, out + done);
    });
}

void FrontEnd::read(int antenna, int64_t first, int count, float scale, Complex* out) const
{
    if (first < d_oldest || first + count > d_end)
        std::fill_n(out, count, Complex());
    for_each_run(first, count, [&](int64_t place, int64_t done, int64_t run) {
        dsp::scale_and_limit(&d_antennas[antenna].ring[place], run, scale, out + done);
    });
}

const Complex* FrontEnd::view(int antenna, int64_t first, int count, Samples& spare) const
{
    const Samples& ring = d_antennas[antenna].ring;
    const int64_t place = floor_mod(first, ring.size());
    if (first >= d_oldest && first + count <= d_end && place + count <= length(ring))
        return &ring[place];
    spare.resize(std::max<size_t>(spare.size(), count));
    read(antenna, first, count, spare.data());
    return spare.data();
}

void FrontEnd::add(int antenna, int64_t first, int count, const Complex* samples, Complex weight)
{
    for_each_run(first, count, [&](int64_t place, int64_t done, int64_t run) {
        dsp::add_weighted(samples + done, weight, run, &d_antennas[antenna].ring[place]);
    });
}

} // namespace gr::lorafhss::lora
