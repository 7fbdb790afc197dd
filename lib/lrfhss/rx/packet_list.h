#pragma once

#include "lrfhss/rx/tracked_packet.h"

#include <list>

namespace gr::lorafhss::lrfhss
{

/// The packets of the last few seconds. None moves in memory while it is here.
///
/// Most need nothing more, and are kept apart so that no pass has to step over them.
class PacketList
{
public:
    std::list<TrackedPacket> active, finished;

    void add(TrackedPacket packet)
    {
        TrackedPacket& added = active.emplace_back(std::move(packet));
        d_by_time.emplace(added.first_payload_start(), &added);
    }

    /// Moves those that are done to `finished`.
    void retire()
    {
        for (auto next = active.begin(); next != active.end();)
            if (const auto packet = next++; packet->state == TrackedPacket::State::done)
                finished.splice(finished.end(), active, packet);
    }

    /// Gives the next in the list.
    std::list<TrackedPacket>::iterator erase(std::list<TrackedPacket>& list,
                                             std::list<TrackedPacket>::iterator packet)
    {
        auto entry = d_by_time.find(packet->first_payload_start());
        while (entry->second != &*packet)
            ++entry;
        d_by_time.erase(entry);
        return list.erase(packet);
    }

    /// The first packet that coincides with this one, which it may be, and passes the test.
    template <typename Test>
    TrackedPacket* find_coinciding(const TrackedPacket& packet, Test test) const
    {
        const auto end = d_by_time.upper_bound(packet.payload_start() + reach);
        for (auto entry = d_by_time.lower_bound(packet.payload_start() - reach); entry != end; ++entry)
            if (packet.coincides(*entry->second) && test(*entry->second))
                return entry->second;
        return nullptr;
    }

private:
    // Seconds. Each further look at a header moves a packet's time by a symbol or two at most.
    static constexpr double reach = 16 / symbol_rate;

    std::multimap<double, TrackedPacket*> d_by_time; // as first found
};

} // namespace gr::lorafhss::lrfhss
