#include "band/deduplicator.h"

#include <algorithm>
#include <cmath>

namespace gr::lorafhss::band
{
namespace
{

// Of a packet's length, by which a mistuned receiver may misplace its end, and a weak copy its start.
constexpr double same_end = 0.1, same_start = 0.25;
constexpr double same_place = 0.8; // of the bandwidth; a receiver that is further off hears it far weaker
constexpr double least_image_db = 15;
constexpr double longest_wait_seconds = 0.25; // leaves a gateway the time to answer
constexpr double remembered_seconds = 60;     // longer than a packet and its retries
constexpr double hertz_per_decibel = 2000;    // of offset: a filter's edge takes no more than this
constexpr double most_offset_decibels = 6;    // so that it cannot favour an image
constexpr double decibels_per_neper = 30;     // of duration: the longer copy has more of its preamble

double merit(const Report& report)
{
    const double offset_db = std::fabs(report.number("frequency_offset_hz")) / hertz_per_decibel;
    return report.number("power_db") + decibels_per_neper * std::log(report.number("duration")) -
           most_offset_decibels * std::tanh(offset_db / most_offset_decibels);
}

template <typename Items, typename Test>
void erase_if(Items& items, Test test)
{
    items.erase(std::remove_if(items.begin(), items.end(), test), items.end());
}

} // namespace

Deduplicator::Signature::Signature(const Report& report)
    : start(report.number("time")), duration(report.value_or("duration", 0.)),
      frequency(report.value_or("frequency_hz", 0.) + report.number("frequency_offset_hz")),
      bandwidth(report.value_or("bandwidth_hz", 0L)), power_db(report.number("power_db")),
      sf(report.value_or("sf", 0L)), payload_bytes(report.value_or("payload_bytes", 0L)),
      has_failed(!report.value_or("crc_ok", true)), payload(report.payload)
{
}

bool Deduplicator::Signature::is_near(const Signature& other) const
{
    return std::fabs(frequency - other.frequency) < same_place * bandwidth;
}

bool Deduplicator::Signature::has_header_of(const Signature& other) const
{
    return std::fabs(start - other.start) < same_start * duration && sf == other.sf &&
           bandwidth == other.bandwidth && payload_bytes == other.payload_bytes;
}

bool Deduplicator::Signature::may_be_image_of(const Signature& other) const
{
    return has_header_of(other) && !is_near(other) && power_db < other.power_db - least_image_db;
}

bool Deduplicator::Signature::is_copy_of(const Signature& other) const
{
    // A receiver that missed part of a preamble still has the end right.
    if (std::fabs(start + duration - other.start - other.duration) >= same_end * duration)
        return false;
    return payload == other.payload ? is_near(other) || std::fabs(power_db - other.power_db) > least_image_db
                                    : has_failed && may_be_image_of(other);
}

std::vector<Report> Deduplicator::filter(std::vector<Report> reports, double now)
{
    std::vector<Report> passed;
    for (Report& report : reports) {
        if (report.kind == Report::Kind::header)
            d_headers.emplace_back(report);
        if (report.kind == Report::Kind::packet)
            admit(std::move(report), now);
        else
            passed.push_back(std::move(report));
    }

    std::stable_sort(d_waiting.begin(), d_waiting.end(),
                     [](const Waiting& a, const Waiting& b) { return a.merit > b.merit; });
    std::vector<Waiting> still_waiting;
    for (Waiting& packet : d_waiting) {
        const auto is_original = [&](const Signature& other) { return packet.signature.is_copy_of(other); };
        if (std::any_of(d_published.begin(), d_published.end(), is_original) ||
            std::any_of(still_waiting.begin(), still_waiting.end(),
                        [&](const Waiting& better) { return is_original(better.signature); }))
            continue;
        if (is_due(packet, now)) {
            d_published.push_back(std::move(packet.signature));
            passed.push_back(std::move(packet.report));
        } else {
            still_waiting.push_back(std::move(packet));
        }
    }
    d_waiting = std::move(still_waiting);

    for (std::deque<Signature>* known : {&d_headers, &d_published})
        while (!known->empty() && known->front().start + known->front().duration < now - remembered_seconds)
            known->pop_front();
    return passed;
}

void Deduplicator::admit(Report report, double now)
{
    const Signature signature(report);
    erase_if(d_headers, [&](const Signature& header) {
        return signature.has_header_of(header) && signature.is_near(header);
    });
    const double own_merit = merit(report);
    d_waiting.push_back({std::move(report), signature, own_merit, now});
}

bool Deduplicator::is_due(const Waiting& packet, double now) const
{
    const auto is_stronger = [&](const Signature& header) {
        return packet.signature.may_be_image_of(header);
    };
    const bool expects_better = std::any_of(d_headers.begin(), d_headers.end(), is_stronger);
    return now >= packet.since + d_wait_seconds + (expects_better ? longest_wait_seconds : 0);
}

} // namespace gr::lorafhss::band
