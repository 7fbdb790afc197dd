#include "band/receiver.h"

#include "band/deduplicator.h"
#include "band/executor.h"
#include "dsp/burst.h"
#include "dsp/click_remover.h"
#include "dsp/interruption.h"
#include "dsp/simd.h"

#include <utility>

namespace gr::lorafhss::band
{
namespace
{

// Longer steps keep each receiver in the cache for longer and wake the threads less, but publish later.
constexpr double step_seconds = 0.02;
// After the end of the stream, silence gives the lanes time to hand over what they cancel last. Live ones
// would take it for an overload.
constexpr double trailing_seconds = 1;

} // namespace

class Receiver::Stream
{
public:
    Stream(const ReceiverSettings& settings, const Diagnostics& diagnostics)
        : d_settings(settings), d_diagnostics(diagnostics), d_clicks(settings.antennas, settings.sample_rate),
          d_lanes(Lane::plan(settings)), d_inputs(d_lanes.size(), std::vector<Samples>(settings.antennas))
    {
        std::vector<Channeliser::Passband> passbands;
        for (Lane& lane : d_lanes)
            passbands.push_back(lane.passband());
        for (int a = 0; a < settings.antennas; a++)
            d_channelisers.emplace_back(settings.sample_rate, passbands);
        d_blocks.assign(settings.antennas, Samples(d_channelisers[0].block()));
        d_blocks_per_step = std::ceil(step_seconds * settings.sample_rate / d_channelisers[0].block());

        const std::vector<Channeliser::Tuning> tunings = d_channelisers[0].tunings();
        for (int i = 0; i < length(d_lanes); i++) {
            const auto overlaps = [&](const Lane& other) {
                return &other != &d_lanes[i] && other.overlaps(d_lanes[i]);
            };
            d_lanes[i].open(tunings[i],
                            settings.cancel && std::any_of(d_lanes.begin(), d_lanes.end(), overlaps));
        }
        d_executor = settings.live ? make_live_executor(d_lanes, step_seconds)
                                   : make_lockstep_executor(d_lanes, settings.threads);
    }

    uint64_t shed() const { return d_executor->shed(); }

    std::vector<Report> push(const Complex* const* antennas, size_t count)
    {
        d_clicks.push(antennas, count, [this](auto cleaned, size_t size) { split(cleaned, size); });
        return std::exchange(d_reports, {});
    }

    std::vector<Report> finish()
    {
        d_clicks.flush([this](auto rest, size_t size) { split(rest, size); });
        split(nullptr, !d_settings.live * trailing_seconds * d_settings.sample_rate +
                           2 * d_blocks_per_step * d_channelisers[0].block());
        keep(d_executor->finish());
        return std::move(d_reports);
    }

private:
    /// Null stands for zeros.
    void split(const Complex* const* antennas, size_t count)
    {
        const size_t block = d_channelisers[0].block();
        for (size_t done = 0; done < count;) {
            const size_t taken = std::min(count - done, block - d_filled);
            for (int a = 0; a < d_settings.antennas; a++)
                if (antennas)
                    std::copy_n(antennas[a] + done, taken, &d_blocks[a][d_filled]);
                else
                    std::fill_n(&d_blocks[a][d_filled], taken, Complex());
            done += taken;
            if ((d_filled += taken) == block)
                finish_block();
        }
    }

    void finish_block()
    {
        d_filled = 0;
        for (int a = 0; a < d_settings.antennas; a++) {
            std::vector<Samples*> outputs;
            for (std::vector<Samples>& input : d_inputs)
                outputs.push_back(&input[a]);
            d_channelisers[a].push(d_blocks[a].data(), outputs);
        }
        dsp::Interruption::point();
        if (++d_split_blocks % d_blocks_per_step == 0)
            keep(d_executor->step(d_inputs, d_diagnostics));
    }

    void keep(std::vector<Report> reports)
    {
        for (Report& report : d_deduplicator.filter(std::move(reports)))
            d_reports.push_back(std::move(report));
    }

    const ReceiverSettings& d_settings;
    const Diagnostics& d_diagnostics;
    dsp::ClickRemover d_clicks;
    std::deque<Channeliser> d_channelisers; // for each antenna
    std::vector<Samples> d_blocks;
    size_t d_filled = 0;
    int64_t d_split_blocks = 0, d_blocks_per_step;
    std::vector<Lane> d_lanes;
    Executor::Inputs d_inputs;
    std::unique_ptr<Executor> d_executor;
    Deduplicator d_deduplicator;
    std::vector<Report> d_reports; // not yet taken
};

Receiver::Receiver(const ReceiverSettings& settings) : d_settings(settings)
{
    require_antennas(settings.antennas);
    require(settings.sample_rate > 0 && settings.sample_rate <= dsp::max_sample_rate,
            "sample_rate must be up to ", dsp::max_sample_rate, " Hz, not ", settings.sample_rate);
    require(!settings.lora.empty() || !settings.lrfhss.empty(), "the plan must have a channel");
    d_stream = std::make_unique<Stream>(d_settings, d_diagnostics);
}

Receiver::~Receiver() = default;

void Receiver::set_diagnostics(Diagnostics wanted) { d_diagnostics = {wanted.losses, wanted.details, false}; }

uint64_t Receiver::shed() const { return d_shed + (d_stream ? d_stream->shed() : 0); }

std::vector<Report> Receiver::push(const Complex* const* antennas, size_t count)
{
    const dsp::FlushDenormals guard;
    if (!d_stream)
        d_stream = std::make_unique<Stream>(d_settings, d_diagnostics);
    return d_stream->push(antennas, count);
}

std::vector<Report> Receiver::finish()
{
    d_shed = shed();
    const std::unique_ptr<Stream> stream = std::move(d_stream);
    const dsp::FlushDenormals guard;
    return stream ? stream->finish() : std::vector<Report>();
}

} // namespace gr::lorafhss::band
