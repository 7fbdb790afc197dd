#include "blocks/transmit_queue.h"

#include <algorithm>

namespace gr::lorafhss
{
namespace
{

// Between samples, and through an overflow, the computer's clock stands in, but not for a radio that has
// gone.
constexpr double longest_guess = 0.5;
constexpr double least_lead = 2e-3; // for a burst to cross the radio's link
constexpr double guard = 1e-3;      // around a burst, for a radio whose delay has not been calibrated
constexpr double clock_was_set = 1; // if it has gone back by this much

} // namespace

void TransmitQueue::note_time(RadioTime time)
{
    const std::lock_guard lock(d_mutex);
    if (d_heard && *d_heard - time > clock_was_set) {
        d_tally.missed += d_waiting.size();
        d_waiting = d_blanking = {};
        d_released.reset();
    }
    d_heard = time;
    d_heard_at = Clock::now();
}

std::optional<RadioTime> TransmitQueue::now() const
{
    const std::lock_guard lock(d_mutex);
    const std::chrono::duration<double> since = Clock::now() - d_heard_at;
    return d_heard ? std::optional(*d_heard + std::min(since.count(), longest_guess)) : std::nullopt;
}

bool TransmitQueue::is_open(RadioTime start) const
{
    const std::lock_guard lock(d_mutex);
    return !d_closed && (!d_released || start - *d_released > 0);
}

bool TransmitQueue::add(Entry entry)
{
    const std::lock_guard lock(d_mutex);
    if (!is_open(entry.start))
        return false;
    const auto is_later = [&](const Entry& other) { return other.start - entry.start > 0; };
    d_waiting.insert(std::find_if(d_waiting.begin(), d_waiting.end(), is_later), std::move(entry));
    return true;
}

std::optional<TransmitQueue::Entry> TransmitQueue::take_due()
{
    const std::lock_guard lock(d_mutex);
    const std::optional<RadioTime> time = now();
    while (time && !d_waiting.empty() && d_waiting.front().start - *time < release_seconds) {
        const Entry entry = std::move(d_waiting.front());
        d_waiting.pop_front();
        if (entry.start - *time < least_lead) {
            d_tally.missed++;
            continue;
        }
        d_tally.sent++;
        d_tally.least_lead = std::min(d_tally.least_lead, entry.start - *time);
        d_released = entry.start;
        if (entry.blanks)
            d_blanking.push_back(entry);
        return entry;
    }
    return std::nullopt;
}

std::vector<std::pair<double, double>> TransmitQueue::blanked(RadioTime from)
{
    const std::lock_guard lock(d_mutex);
    while (!d_blanking.empty() && from - d_blanking.front().start > d_blanking.front().seconds + guard)
        d_blanking.pop_front();
    std::vector<std::pair<double, double>> stretches;
    for (const Entry& entry : d_blanking)
        stretches.emplace_back(entry.start - from - guard, entry.start - from + entry.seconds + guard);
    return stretches;
}

void TransmitQueue::set_closed(bool closed)
{
    const std::lock_guard lock(d_mutex);
    d_closed = closed;
    d_waiting.clear();
}

bool TransmitQueue::is_closed() const
{
    const std::lock_guard lock(d_mutex);
    return d_closed;
}

TransmitQueue::Tally TransmitQueue::tally() const
{
    const std::lock_guard lock(d_mutex);
    return d_tally;
}

} // namespace gr::lorafhss
