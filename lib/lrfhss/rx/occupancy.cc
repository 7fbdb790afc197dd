#include "lrfhss/rx/occupancy.h"

#include <algorithm>

namespace gr::lorafhss::lrfhss
{

/// Calls visit(other, the share of its power that passes this hop's filter, first symbol hit, end).
template <typename Visit>
void Occupancy::for_each_neighbour(const TrackedHop& hop, Visit visit) const
{
    constexpr double reach = 1.8 * symbol_rate;
    const Placement& here = hop.place;
    const auto end = d_hops.upper_bound(here.frequency + reach);
    for (auto entry = d_hops.lower_bound(here.frequency - reach); entry != end; ++entry) {
        TrackedHop& other = *entry->second;
        if (&other == &hop || other.place.start >= here.end() || other.place.end() <= here.start ||
            // Without hopping, a packet's hops touch each other.
            std::min(std::fabs(other.place.end() - here.start), std::fabs(here.end() - other.place.start)) <
                0.5 / symbol_rate)
            continue;
        const double subcarriers = (other.place.frequency - here.frequency) / symbol_rate;
        const double leak =
            1.17 * std::exp(-2.85 * square(subcarriers)) + 0.002; // two MSK spectra, convolved
        const int first = std::lround((other.place.start - here.start) * symbol_rate);
        visit(other, leak, std::max(0, first), std::min(here.symbols, first + other.place.symbols));
    }
}

bool Occupancy::has_header_at(const Placement& place) const
{
    constexpr double reach = 30;
    return std::any_of(d_hops.lower_bound(place.frequency - reach),
                       d_hops.upper_bound(place.frequency + reach), [&](const auto& entry) {
                           const TrackedHop& hop = *entry.second;
                           return hop.place.symbols == header_bits && !hop.bits.empty() &&
                                  std::fabs(hop.place.start - place.start) < 0.5 / symbol_rate;
                       });
}

bool Occupancy::covers(const Placement& place) const
{
    constexpr double reach = symbol_rate / 2;
    return std::any_of(d_hops.lower_bound(place.frequency - reach),
                       d_hops.upper_bound(place.frequency + reach), [&](const auto& entry) {
                           const TrackedHop& hop = *entry.second;
                           return hop.snr > 0 && !hop.replica && hop.place.symbols < header_bits &&
                                  hop.place.start < place.middle() && place.middle() < hop.place.end();
                       });
}

std::vector<float> Occupancy::interference(const TrackedHop& hop) const
{
    std::vector<float> powers(hop.place.symbols);
    for_each_neighbour(hop, [&](const TrackedHop& other, double leak, int first, int end) {
        const float added = other.replica ? 0 : std::min(other.snr * leak, 1e10);
        for (int k = first; k < end; k++)
            powers[k] += added;
    });
    return powers;
}

void Occupancy::disturb(const TrackedHop& hop, float energy)
{
    for_each_neighbour(hop, [&](TrackedHop& other, double leak, int first, int end) {
        other.disturbance += energy * leak * (end - first) / hop.place.symbols;
    });
}

} // namespace gr::lorafhss::lrfhss
