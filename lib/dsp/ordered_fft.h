// One transform whose size is a power of two, with its bins in order.
//
// The lanes are its eight polyphase parts. A twist and a DFT across them finish their transforms.
#pragma once

#include "dsp/lane_fft.h"

#include <memory>

namespace gr::lorafhss::dsp
{

class OrderedFft
{
public:
    static constexpr int least_size = 64;

    /// All users of one size share its tables, so that they stay in the cache.
    static std::shared_ptr<const OrderedFft> of_size(int size);
    explicit OrderedFft(int size);

    /// `input(i)` gives the samples from 8 i on, and `output(bin, values)` takes eight bins.
    template <typename Form, typename Input, typename Output>
    ALWAYS_INLINE void run(Input input, Output output) const
    {
        const int count = length(d_twists);
        Form* data = as<Form>(scratch(count));
        // The first pass's roots are all one, so it is joined to the reading.
        const int top = lane_fft::top_size(count), rest = top < count ? top : top / 4;
        for (int i = 0; i < rest; i++) {
            Form a = input(i), b = input(i + rest);
            if (top < count) {
                data[i] = a + b;
                data[i + rest] = a - b;
                continue;
            }
            Form c = input(i + 2 * rest), d = input(i + 3 * rest);
            lane_fft::butterfly(a, b, c, d);
            data[i] = a;
            data[i + rest] = b;
            data[i + 2 * rest] = c;
            data[i + 3 * rest] = d;
        }
        lane_fft::finish_forward(data, d_roots.data(), count, rest);

        constexpr int reversed[8] = {0, 4, 2, 6, 1, 5, 3, 7};
        const Form* twists = as<Form>(d_twists.data());
        const int* places = d_places.data();
        for (int group = 0; group < count / 8; group++) {
            Form gathered[8], bins[8];
#pragma GCC unroll 8
            for (int k = 0; k < 8; k++)
                gathered[k] = data[places[group] + reversed[k] * (count / 8)];
            lane_fft::to_bins(gathered, twists + 8 * group, bins);
#pragma GCC unroll 8
            for (int k = 0; k < 8; k++)
                output(reversed[k] * count + 8 * group, bins[k]);
        }
    }

private:
    /// This thread's.
    static Parts* scratch(int count);

    std::vector<Parts> d_twists;
    std::vector<lane_fft::Roots> d_roots;
    std::vector<int> d_places; // where the lanes' transform leaves every eighth bin
};

/// Number `index` of those that these vectors hold.
inline void set_number(std::vector<Parts>& vectors, int index, Complex value)
{
    vectors[index / 8].real[index % 8] = value.real();
    vectors[index / 8].imag[index % 8] = value.imag();
}

} // namespace gr::lorafhss::dsp
