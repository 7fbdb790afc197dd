#pragma once

#include <gnuradio/tags.h>

#include <algorithm>
#include <chrono>

namespace gr::lorafhss
{

/// Notices that a stream of bursts has paused, as a transmitter's does when it has nothing more to send.
///
/// In: the stream's tags. Out: whether every burst has ended, and nothing has followed for a while. A stream
/// that only stalls in the middle of a burst, or that has no bursts, has not paused.
class PauseDetector
{
public:
    /// For the tags of the samples that have just been consumed.
    void note_consumed(const std::vector<tag_t>& tags)
    {
        d_open_bursts = open_after(tags);
        d_consumed_at = Clock::now();
        d_reported = false;
    }

    bool may_have_paused() const
    {
        return d_open_bursts > 0 && !d_reported && Clock::now() > d_consumed_at + patience;
    }
    /// `last_tags` are those of the one sample that is left. It is true once for each pause.
    bool has_paused(const std::vector<tag_t>& last_tags)
    {
        const bool due = may_have_paused();
        d_reported |= due;
        return due && open_after(last_tags) == 0;
    }

private:
    using Clock = std::chrono::steady_clock;
    static constexpr std::chrono::milliseconds patience{100};

    int open_after(const std::vector<tag_t>& tags) const
    {
        int open = d_open_bursts;
        for (const tag_t& tag : tags)
            open = std::max(0, open + pmt::eq(tag.key, d_start_key) - pmt::eq(tag.key, d_end_key));
        return open;
    }

    const pmt::pmt_t d_start_key = pmt::intern("tx_sob"), d_end_key = pmt::intern("tx_eob");
    int d_open_bursts = 0;
    Clock::time_point d_consumed_at;
    bool d_reported = false;
};

} // namespace gr::lorafhss
