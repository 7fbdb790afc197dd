#include "channel/interferer.h"

#include <algorithm>
#include <utility>

namespace gr::lorafhss::channel
{
namespace
{
constexpr double edges_per_symbol = 12; // a keying edge's time constant is a symbol over this
// What that smoothing leaves of OOK's mean power: half of 1, less half of an edge.
constexpr double ook_power = (1 - 0.5 / edges_per_symbol) / 2;
} // namespace

Interferer::Interferer(int antennas, uint64_t seed)
    : d_antennas(antennas), d_random(seed), d_period_phase(d_random.uniform())
{
    require_antennas(antennas);
}

void Interferer::configure(Settings settings)
{
    require(length(settings.gains) == d_antennas && !settings.frequencies.empty() && settings.period >= 1,
            "an interferer needs a gain for each antenna, a frequency and a period");
    const std::lock_guard lock(d_mutex);
    d_settings = std::move(settings);
    while (d_phases.size() < d_settings.frequencies.size())
        d_phases.push_back(d_random.uniform());
}

Complex Interferer::next_sample()
{
    const Settings& settings = d_settings;
    if (settings.kind == Kind::noise)
        return d_random.gaussian();
    if ((d_symbol_phase += settings.symbol_rate) >= 1) {
        d_symbol_phase -= 1;
        d_bit = d_random.bits() & 1;
    }
    d_smoothed_bit += std::min(1., edges_per_symbol * settings.symbol_rate) * (d_bit - d_smoothed_bit);
    const double shift = settings.kind == Kind::fsk ? settings.deviation * (2 * d_smoothed_bit - 1) : 0;
    Complex sum = 0;
    for (int tone = 0; tone < length(settings.frequencies); tone++) {
        d_phases[tone] += settings.frequencies[tone] + shift;
        d_phases[tone] -= std::floor(d_phases[tone]);
        sum += std::polar<float>(1, 2 * pi * d_phases[tone]);
    }
    const double envelope = settings.kind == Kind::ook ? d_smoothed_bit / std::sqrt(ook_power) : 1;
    return sum * float(envelope / std::sqrt(settings.frequencies.size()));
}

void Interferer::process(const Complex* const* in, Complex* const* out, int count)
{
    const std::lock_guard lock(d_mutex);
    require(!d_phases.empty(), "the interferer has not been configured");
    for (int i = 0; i < count; i++) {
        d_period_phase += 1 / d_settings.period;
        d_period_phase -= d_period_phase >= 1;
        const Complex sample =
            d_period_phase < d_settings.duty_cycle ? next_sample() * float(d_settings.amplitude) : 0;
        for (int a = 0; a < d_antennas; a++)
            out[a][i] = in[a][i] + sample * d_settings.gains[a];
    }
}

} // namespace gr::lorafhss::channel
