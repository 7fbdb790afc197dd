#include "band/deduplicator.h"

#include <algorithm>
#include <cmath>
#include <functional>

namespace gr::lorafhss::band
{
namespace
{

constexpr double same_share = 0.1; // of a packet's length, by which a mistuned receiver may misplace it
constexpr double remembered_seconds = 60;  // longer than a packet and its retries
constexpr double hertz_per_decibel = 2000; // of offset: a filter's edge takes no more than this
constexpr double decibels_per_neper = 30;  // of duration: the longer copy has more of its preamble

double merit(const Report& report)
{
    return report.number("power_db") + decibels_per_neper * std::log(report.number("duration")) -
           std::fabs(report.number("frequency_offset_hz")) / hertz_per_decibel;
}

bool is_packet(const Report& report) { return report.kind == Report::Kind::packet; }

} // namespace

std::vector<Report> Deduplicator::filter(std::vector<Report> reports)
{
    const auto packets = std::stable_partition(reports.begin(), reports.end(), std::not_fn(is_packet));
    std::stable_sort(packets, reports.end(),
                     [](const Report& a, const Report& b) { return merit(a) > merit(b); });
    const auto is_known = [this](const Report& report) {
        // A receiver that missed part of a preamble still has the end right.
        const double time = report.number("time") + report.number("duration"),
                     reach = same_share * report.number("duration");
        while (!d_known.empty() && d_known.front().time < time - remembered_seconds)
            d_known.pop_front();
        if (std::any_of(d_known.begin(), d_known.end(), [&](const Known& known) {
                return std::fabs(known.time - time) < reach && known.payload == report.payload;
            }))
            return true;
        d_known.push_back({time, report.payload});
        return false;
    };
    reports.erase(std::remove_if(packets, reports.end(), is_known), reports.end());
    return reports;
}

} // namespace gr::lorafhss::band
