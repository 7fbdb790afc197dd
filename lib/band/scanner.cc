#include "band/scanner.h"

#include "band/deduplicator.h"
#include "band/on_demand_receiver.h"
#include "dsp/click_remover.h"
#include "dsp/interruption.h"
#include "dsp/simd.h"
#include "lrfhss/rx/band.h"
#include "lrfhss/rx/receiver.h"

#include <list>
#include <utility>

namespace gr::lorafhss::band
{
namespace
{

constexpr double step_seconds = 0.03;
constexpr size_t most_lora_receivers = 128;
constexpr double widest_lrfhss = 1.6e6; // so the receivers of a wider input overlap by this much

} // namespace

class Scanner::Stream
{
public:
    explicit Stream(const ScannerSettings& settings)
        : d_settings(settings), d_step(step_seconds * settings.sample_rate),
          d_clicks(settings.antennas, settings.sample_rate), d_input(settings.antennas),
          d_detector(settings.sample_rate, settings.antennas, settings.lora_bandwidths),
          d_pool(settings.threads)
    {
        const double room = std::max(0., settings.sample_rate - lrfhss::Band::max_span);
        const int gaps = std::ceil(room / (lrfhss::Band::max_span - widest_lrfhss));
        for (const uint32_t sync_word : settings.lrfhss_sync_words)
            for (int place = 0; place <= gaps; place++) {
                lrfhss::ReceiverSettings hopping{settings.sample_rate, sync_word, settings.antennas,
                                                 gaps ? room * (double(place) / gaps - 0.5) : 0};
                hopping.report_failed = settings.report_failed;
                hopping.threads = 1;
                hopping.remove_clicks = false;
                hopping.diagnostics.losses = true;
                d_hopping.emplace_back(hopping);
                d_hopping_offsets.push_back(hopping.frequency_offset);
            }
    }

    std::vector<Report> push(const Complex* const* antennas, size_t count)
    {
        d_clicks.push(antennas, count, [this](auto cleaned, size_t size) { take(cleaned, size); });
        return std::exchange(d_reports, {});
    }

    std::vector<Report> finish()
    {
        d_clicks.flush([this](auto rest, size_t size) { take(rest, size); });
        d_input.extend(WidebandDetector::margin);
        step(true);
        return std::move(d_reports);
    }

private:
    void take(const Complex* const* antennas, size_t count)
    {
        for (size_t done = 0; done < count;) {
            const size_t taken = std::min<size_t>(count - done, d_stepped + d_step - d_input.end());
            const std::vector<Complex*> rows = d_input.extend(taken);
            for (int a = 0; a < length(rows); a++)
                std::copy_n(antennas[a] + done, taken, rows[a]);
            done += taken;
            if (d_input.end() == d_stepped + d_step)
                step(false);
        }
    }

    void step(bool last)
    {
        dsp::Interruption::point();
        for (const Detection& detection : d_detector.detect(d_input, d_pool)) {
            const auto covers = [&](OnDemandReceiver& receiver) { return receiver.covers(detection); };
            if (std::count_if(d_lora.begin(), d_lora.end(), covers) == 0 &&
                d_lora.size() < most_lora_receivers)
                d_lora.emplace_back(detection, d_detector, d_settings.antennas, d_settings.report_failed);
        }
        std::vector<std::function<std::vector<Report>()>> jobs;
        for (int i = 0; i < length(d_hopping); i++)
            jobs.push_back([this, i, last] { return hear_hops(i, last); });
        for (OnDemandReceiver& receiver : d_lora)
            jobs.push_back([&] { return receiver.advance(last); });
        std::vector<Report> reports;
        for (std::vector<Report>& found : d_pool.map(jobs, 2, [](const auto& job) { return job(); }))
            std::move(found.begin(), found.end(), std::back_inserter(reports));
        for (Report& report : d_deduplicator.filter(std::move(reports)))
            d_reports.push_back(std::move(report));

        d_lora.remove_if(std::mem_fn(&OnDemandReceiver::is_closed));
        d_stepped = d_input.end();
        d_input.forget_before(d_stepped - WidebandDetector::margin);
    }

    std::vector<Report> hear_hops(int index, bool last)
    {
        lrfhss::Receiver& receiver = d_hopping[index];
        std::vector<Report> reports = receiver.push(d_input.at(d_stepped).data(), d_input.end() - d_stepped);
        for (Report& report : last ? receiver.finish() : std::vector<Report>())
            reports.push_back(std::move(report));
        for (Report& report : reports)
            report.number("frequency_offset_hz") += d_hopping_offsets[index];
        return reports;
    }

    const ScannerSettings& d_settings;
    int64_t d_step, d_stepped = 0; // samples
    dsp::ClickRemover d_clicks;
    History d_input;
    WidebandDetector d_detector;
    std::list<OnDemandReceiver> d_lora;
    std::deque<lrfhss::Receiver> d_hopping;
    std::vector<double> d_hopping_offsets;
    dsp::ThreadPool d_pool;
    Deduplicator d_deduplicator;
    std::vector<Report> d_reports; // not yet taken
};

Scanner::Scanner(const ScannerSettings& settings) : d_settings(settings)
{
    require_antennas(settings.antennas);
    require(settings.sample_rate >= lrfhss::Band::min_sample_rate && settings.sample_rate <= highest_rate,
            "to be scanned, the sample rate must be ", lrfhss::Band::min_sample_rate, " to ", highest_rate,
            " Hz, not ", settings.sample_rate);
}

Scanner::~Scanner() = default;

std::vector<Report> Scanner::wanted(std::vector<Report> reports) const
{
    const auto is_unwanted = [this](const Report& report) {
        return report.kind == Report::Kind::diagnostic && !d_losses;
    };
    reports.erase(std::remove_if(reports.begin(), reports.end(), is_unwanted), reports.end());
    return reports;
}

std::vector<Report> Scanner::push(const Complex* const* antennas, size_t count)
{
    const dsp::FlushDenormals guard;
    if (!d_stream)
        d_stream = std::make_unique<Stream>(d_settings);
    return wanted(d_stream->push(antennas, count));
}

std::vector<Report> Scanner::finish()
{
    const std::unique_ptr<Stream> stream = std::move(d_stream);
    const dsp::FlushDenormals guard;
    return stream ? wanted(stream->finish()) : std::vector<Report>();
}

} // namespace gr::lorafhss::band
