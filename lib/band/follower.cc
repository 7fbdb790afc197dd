#include "band/follower.h"

namespace gr::lorafhss::band
{
namespace
{

constexpr int symbols_after = 30; // the rest of a preamble, a header, and the receiver's lag
constexpr int doubtful_symbols = 8;
constexpr double same_channel = 0.15; // of the bandwidth; the receiver takes a quarter
constexpr double same_place = 0.06;
constexpr double least_unreadable_db = 14; // of a symbol's peak over the noise; headers decode from about 10

lora::ReceiverSettings settings_for(const Sighting& sighting, double sample_rate, int antennas,
                                    bool report_failed)
{
    const ChirpKind& kind = sighting.kind;
    lora::ReceiverSettings settings{
        sample_rate,
        kind.bandwidth,
        {{kind.sf, kind.sf > 6 && lora::usual_low_data_rate(kind.sf, kind.bandwidth)}},
        {},
        std::nullopt,
        antennas,
        sighting.frequency,
        kind.inverted,
        report_failed};
    settings.find_ldro = true;
    settings.remove_clicks = false;
    settings.diagnostics = {true, true, false};
    return settings;
}

} // namespace

Follower::Follower(const Sighting& sighting, const Lookout& lookout, int antennas, bool report_failed)
    : d_lookout(lookout), d_kind(sighting.kind), d_frequency(sighting.frequency),
      d_first_sighted(sighting.time),
      d_receiver(settings_for(sighting, lookout.rate(), antennas, report_failed)),
      d_first(std::max<int64_t>(lookout.watched().oldest(),
                                (sighting.time - Lookout::kept_symbols * d_kind.symbol_seconds()) *
                                    lookout.rate())),
      d_next(d_first)
{
    takes(sighting);
}

bool Follower::takes(const Sighting& sighting)
{
    const double apart = std::fabs(sighting.frequency - d_frequency) / d_kind.bandwidth;
    if (!(sighting.kind == d_kind))
        return false;
    if (apart < same_channel) {
        d_open_until = sighting.time + symbols_after * d_kind.symbol_seconds();
        return true;
    }
    // The first rows may have given a poor centre. Later, a strong frame's data passes for preambles anywhere
    // within its width, but unlike a real one, not twice running in one place.
    const double symbol = d_kind.symbol_seconds();
    if (apart >= 1 || sighting.time <= d_first_sighted + doubtful_symbols * symbol)
        return false;
    while (!d_doubted.empty() && d_doubted.front().time < sighting.time - 1.5 * symbol)
        d_doubted.pop_front();
    const bool again = std::any_of(d_doubted.begin(), d_doubted.end(), [&](const Sighting& earlier) {
        return earlier.time < sighting.time - 0.9 * symbol &&
               std::fabs(earlier.frequency - sighting.frequency) < same_place * d_kind.bandwidth;
    });
    d_doubted.push_back(sighting);
    return !again;
}

std::vector<Report> Follower::follow(bool last)
{
    const History& input = d_lookout.watched();
    std::vector<Report> reports;
    sort(d_receiver.push(input.at(d_next).data(), input.end() - d_next), reports);
    d_next = input.end();
    d_closed = last || (d_next > d_open_until * d_receiver.sample_rate() && !d_receiver.is_reading());
    if (d_closed) {
        sort(d_receiver.finish(), reports);
        if (d_unreadable && !d_has_header)
            reports.push_back(std::move(*d_unreadable).as("lost", "header"));
    }
    return reports;
}

void Follower::sort(std::vector<Report> reports, std::vector<Report>& kept)
{
    for (Report& report : reports) {
        const auto entry = report.metadata.find("event");
        const std::string event = entry == report.metadata.end() ? "" : std::get<std::string>(entry->second);
        if (event == "candidate" || event == "decoded")
            continue;
        report.number("time") += d_first / d_receiver.sample_rate() - d_lookout.lag();
        report.number("frequency_offset_hz") += d_frequency;
        if (event != "rejected") {
            d_has_header = true;
            kept.push_back(std::move(report));
        } else if (report.number("snr_db") > (d_unreadable
                                                  ? d_unreadable->number("snr_db")
                                                  : least_unreadable_db - 10 * std::log10(1 << d_kind.sf))) {
            d_unreadable = std::move(report);
        }
    }
}

} // namespace gr::lorafhss::band
