#include "band/cross_cancellation.h"

#include "dsp/interpolator.h"
#include "dsp/kernels.h"

#include <map>
#include <volk/volk.h>

namespace gr::lorafhss::band
{
namespace
{

constexpr double kaiser_beta = 6;
// A signal is sampled at twice its width or more, so a short filter can raise its rate. One that lowers it
// must be flat to three quarters of the new limit, as the channeliser's is.
constexpr int raising_taps = 8;
constexpr double lowering_cutoff = 0.44, lowering_taps = 32; // both for the new rate
constexpr int64_t longest_piece = 1 << 19;

const dsp::Interpolator& filter_for(double step)
{
    thread_local std::map<double, dsp::Interpolator> filters;
    const double key = std::max(step, 1.);
    if (const auto found = filters.find(key); found != filters.end())
        return found->second;
    return filters
        .try_emplace(key, step <= 1 ? 0.5 : lowering_cutoff / step,
                     step <= 1 ? raising_taps : lowering_taps * step, kaiser_beta)
        .first->second;
}

void shift(Samples& samples, double first_time, double sample_rate, double frequency)
{
    Samples tone(samples.size());
    dsp::fill_chirp(tone.data(), length(tone), frequency * first_time, frequency / sample_rate);
    volk_32fc_x2_multiply_32fc(samples.data(), samples.data(), tone.data(), samples.size());
}

} // namespace

void cross_cancel(const Cancelled& signal, double above, CancellingReceiver& receiver)
{
    const double rate = receiver.held_rate(), step = signal.sample_rate / rate,
                 frequency = signal.frequency - above;
    const dsp::Interpolator& filter = filter_for(step);
    const int margin = filter.reach() + 1;
    std::vector<Samples> padded;
    for (const Samples& antenna : signal.antennas) {
        Samples& samples = padded.emplace_back(antenna.size() + 2 * margin);
        std::copy(antenna.begin(), antenna.end(), samples.begin() + margin);
        if (step > 1)
            shift(samples, signal.time - margin / signal.sample_rate, signal.sample_rate, frequency);
    }

    const int64_t end = signal.end() * rate;
    for (int64_t first = std::ceil(signal.time * rate); first < end; first += longest_piece) {
        Cancelled piece{first / rate, rate, 0, signal.low - above, signal.high - above, {}};
        for (const Samples& antenna : padded) {
            Samples& samples = piece.antennas.emplace_back(std::min(longest_piece, end - first));
            filter.run(antenna.data(), margin + (piece.time - signal.time) * signal.sample_rate, step,
                       length(samples), samples.data());
            if (step <= 1)
                shift(samples, piece.time, rate, frequency);
        }
        receiver.subtract(piece);
    }
}

} // namespace gr::lorafhss::band
