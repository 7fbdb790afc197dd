#pragma once

#include "band/lookout.h"
#include "lora/rx/receiver.h"

#include <optional>

namespace gr::lorafhss::band
{

/// A LoRa receiver that is opened on a sighting, a little in the past, and closed when nothing is arriving.
class Follower
{
public:
    Follower(const Sighting& sighting, const Lookout& lookout, int antennas, bool report_failed);

    /// Whether it will hear this too, in which case it stays open for it.
    bool takes(const Sighting& sighting);

    /// Reads the lookout's new samples, and closes if it is done or `last`. Frequencies are from the input's
    /// centre.
    std::vector<Report> follow(bool last);
    bool is_closed() const { return d_closed; }

private:
    void sort(std::vector<Report> reports, std::vector<Report>& kept);

    const Lookout& d_lookout;
    ChirpKind d_kind;
    double d_frequency, d_first_sighted, d_open_until = 0;
    lora::Receiver d_receiver;
    int64_t d_first, d_next; // samples
    bool d_closed = false, d_has_header = false;
    std::deque<Sighting> d_doubted;     // the last symbol's, nearby
    std::optional<Report> d_unreadable; // the strongest lock whose header failed
};

} // namespace gr::lorafhss::band
