#include "network/simulator.h"

#include "dsp/interruption.h"
#include "dsp/random.h"

#include <algorithm>
#include <utility>

namespace gr::lorafhss::network
{
namespace
{

// ACRDA remembers hops for two airtimes, and goes over them every half airtime.
constexpr double window_airtimes = 2, step_airtimes = 0.5;

struct Hop {
    double start, end;
    int channel;
    int obstacles; // the hops that overlap it, and one more if it has faded
};

struct Packet {
    int64_t first_hop;
    const Setup* setup;
    double end;
    bool delivered;
};

/// A queue whose entries keep their numbers.
template <typename T>
class Ring
{
public:
    T& operator[](int64_t number) { return d_items[number & (d_items.size() - 1)]; }

    T& push()
    {
        if (size_t(end - first) == d_items.size()) {
            const std::vector<T> old = d_items; // twice over, each entry is where its number now points
            d_items.insert(d_items.end(), old.begin(), old.end());
        }
        return (*this)[end++];
    }

    int64_t first = 0, end = 0;

private:
    std::vector<T> d_items = std::vector<T>(64);
};

class Simulation
{
public:
    Simulation(const Grid& grid, uint64_t seed)
        : d_grid(grid), d_random(seed), d_channels(grid.channels), d_busy_until(grid.outages.size())
    {
        for (const Setup& setup : grid.setups)
            d_airtime = std::max(d_airtime, setup.headers * grid.header_seconds + grid.gap_seconds +
                                                setup.fragments * grid.fragment_seconds);
        d_window = grid.cancel ? window_airtimes * d_airtime : 0;
    }

    Outcome run(double duration, double record_until)
    {
        // Offering Poisson arrivals to random devices, and dropping those that find one busy, is the same as
        // each device waiting an exponential time after its packet.
        const double spacing = d_grid.mean_interval / d_busy_until.size();
        uint64_t arrivals = 0;
        for (double now = 0; (now -= spacing * std::log(1 - d_random.uniform())) < duration;) {
            if (++arrivals % 256 == 0)
                dsp::Interruption::point();
            receive_until(now);
            const int device = pick(length(d_busy_until));
            if (now < d_busy_until[device])
                continue;
            const Arrival arrival{now, device, pick_setup(), pick(length(d_grid.sequences))};
            d_busy_until[device] = send(arrival);
            if (now < record_until)
                d_outcome.recorded.push_back(arrival);
        }
        receive_until(duration + d_airtime + d_window);
        return d_outcome;
    }

private:
    int pick(int count) { return (d_random.bits() >> 32) * count >> 32; }

    int pick_setup()
    {
        int index = 0;
        for (double left = d_random.uniform();
             index + 1 < length(d_grid.setups) && (left -= d_grid.setups[index].share) >= 0;)
            index++;
        return index;
    }

    /// Returns when the packet ends.
    double send(const Arrival& arrival)
    {
        const Setup& setup = d_grid.setups[arrival.setup];
        const int64_t first_hop = d_hops.end;
        const float outage = d_grid.outages[arrival.device];
        double time = arrival.start;
        for (int slot = 4 - setup.headers; slot < 4 + setup.fragments; slot++) {
            const double start = time + (slot == 4) * d_grid.gap_seconds;
            time = start + (slot < 4 ? d_grid.header_seconds : d_grid.fragment_seconds);
            const int channel =
                d_grid.sequences.empty() ? pick(d_grid.channels) : d_grid.sequences[arrival.sequence][slot];
            Hop& hop = d_hops.push() = {start, time, channel, outage > 0 && d_random.uniform() < outage};
            std::vector<int64_t>& occupants = d_channels[channel];
            size_t kept = 0;
            for (const int64_t number : occupants) {
                Hop& other = d_hops[number];
                const bool held = number >= d_hops.first,
                           overlaps = held & (other.start < hop.end) & (hop.start < other.end);
                other.obstacles += overlaps;
                hop.obstacles += overlaps;
                occupants[kept] = number;
                kept += held & (other.end > arrival.start - d_window);
            }
            occupants.resize(kept);
            occupants.push_back(d_hops.end - 1);
        }
        d_packets.push() = {first_hop, &setup, time, false};
        d_outcome.sent++;
        return time;
    }

    void receive_until(double now)
    {
        while (d_grid.cancel && d_next_step <= now && d_packets.first < d_packets.end) {
            finish_packets(d_next_step);
            for (bool progress = true; std::exchange(progress, false);)
                for (int64_t number = d_packets.first; number < d_packets.end; number++)
                    progress |= try_decode(d_packets[number], d_next_step);
            d_next_step += step_airtimes * d_airtime;
        }
        d_next_step = std::max(d_next_step, now);
        finish_packets(now);
    }

    /// Tries each packet as it ends, and forgets those that have left the window.
    void finish_packets(double now)
    {
        for (; d_untried < d_packets.end && d_packets[d_untried].end <= now; d_untried++)
            try_decode(d_packets[d_untried], d_packets[d_untried].end);
        while (d_packets.first < d_untried && d_packets[d_packets.first].end + d_window <= now)
            d_hops.first =
                ++d_packets.first < d_packets.end ? d_packets[d_packets.first].first_hop : d_hops.end;
    }

    bool try_decode(Packet& packet, double now)
    {
        if (packet.delivered)
            return false;
        const int hops = packet.setup->headers + packet.setup->fragments;
        int headers = 0, fragments = 0;
        for (int index = 0; index < hops; index++) {
            const Hop& hop = d_hops[packet.first_hop + index];
            (index < packet.setup->headers ? headers : fragments) +=
                (hop.obstacles == 0) & (hop.end <= now) & (!d_grid.cancel | (hop.start >= now - d_window));
        }
        if (headers == 0 || fragments < packet.setup->needed_fragments)
            return false;
        packet.delivered = true;
        d_outcome.delivered++;
        for (int index = 0; index < hops && d_grid.cancel; index++)
            cancel(packet.first_hop + index);
        return true;
    }

    void cancel(int64_t number)
    {
        const Hop& hop = d_hops[number];
        std::vector<int64_t>& occupants = d_channels[hop.channel];
        occupants.erase(std::remove(occupants.begin(), occupants.end(), number), occupants.end());
        for (const int64_t other : occupants)
            d_hops[other].obstacles -= int(other >= d_hops.first) & int(d_hops[other].start < hop.end) &
                                       int(hop.start < d_hops[other].end);
    }

    const Grid& d_grid;
    dsp::Random d_random;
    Ring<Hop> d_hops;
    Ring<Packet> d_packets;
    std::vector<std::vector<int64_t>> d_channels; // the hops on each
    std::vector<double> d_busy_until;
    double d_airtime = 0, d_window, d_next_step = 0;
    int64_t d_untried = 0;
    Outcome d_outcome;
};

} // namespace

Outcome simulate(const Grid& grid, double duration, double record_until, uint64_t seed)
{
    require(grid.channels > 0 && !grid.setups.empty() && grid.mean_interval > 0, "the grid is incomplete");
    for (const std::vector<int>& sequence : grid.sequences)
        for (const Setup& setup : grid.setups)
            require(length(sequence) >= 4 + setup.fragments &&
                        *std::max_element(sequence.begin(), sequence.end()) < grid.channels,
                    "a hop sequence does not fit the grid");
    return grid.outages.empty() ? Outcome() : Simulation(grid, seed).run(duration, record_until);
}

} // namespace gr::lorafhss::network
