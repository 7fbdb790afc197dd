#include "lrfhss/rx/receiver.h"

#include "dsp/click_remover.h"
#include "dsp/simd.h"
#include "lrfhss/rx/header_search.h"
#include "lrfhss/rx/residue.h"
#include "lrfhss/rx/tracker.h"

#include <utility>

namespace gr::lorafhss::lrfhss
{

struct Receiver::Stream {
    Stream(const ReceiverSettings& settings, const Stages& stages)
        : workspace(settings), clicks(settings.antennas, settings.sample_rate, settings.remove_clicks),
          acquisition(stages.acquisition ? stages.acquisition(workspace)
                                         : std::make_unique<HeaderSearch>(workspace)),
          payload_decoder(stages.payload_decoder ? stages.payload_decoder(workspace)
                                                 : std::make_unique<IterativePayloadDecoder>(workspace)),
          tracker(workspace, *acquisition, *payload_decoder)
    {
    }

    /// Null stands for zeros, up to the end of a block. Returns how many pieces of work were shed.
    size_t track(const Complex* const* antennas, size_t count, bool hurried)
    {
        size_t shed = 0;
        for (size_t done = 0; done < count;) {
            const int64_t blocks = workspace.band.blocks();
            done += workspace.band.push(antennas, done, count - done);
            if (workspace.band.blocks() == blocks)
                continue;
            shed += tracker.advance(hurried);
            report_residue(workspace.band.oldest_safe_block());
            if (!antennas)
                break;
        }
        return shed;
    }

    void report_residue(int64_t end_block)
    {
        if (!workspace.settings.diagnostics.residue)
            return residue.reset();
        if (!residue)
            residue.emplace(workspace.band, workspace.settings.sample_rate);
        residue->report(end_block, samples, workspace.reports);
    }

    Workspace workspace;
    dsp::ClickRemover clicks;
    std::unique_ptr<Acquisition> acquisition;
    std::unique_ptr<PayloadDecoder> payload_decoder;
    Tracker tracker;
    std::optional<Residue> residue;
    int64_t samples = 0;
};

Receiver::Receiver(const ReceiverSettings& settings, Stages stages)
    : d_settings(settings), d_stages(std::move(stages)),
      d_stream(std::make_unique<Stream>(d_settings, d_stages))
{
}

Receiver::~Receiver() = default;

void Receiver::set_diagnostics(Diagnostics wanted)
{
    d_settings.diagnostics = wanted;
    if (d_stream)
        d_stream->workspace.settings.diagnostics = wanted;
}

void Receiver::set_replica_callback(ReplicaCallback on_replica)
{
    d_settings.on_replica = on_replica;
    if (d_stream)
        d_stream->workspace.settings.on_replica = on_replica;
}

double Receiver::held_until() const { return d_stream ? d_stream->workspace.band.newest_time() : 0; }

void Receiver::subtract(const Cancelled& signal) { d_stream->tracker.subtract_foreign(signal); }

std::vector<Report> Receiver::push(const Complex* const* antennas, size_t count)
{
    const dsp::FlushDenormals guard;
    if (!d_stream)
        d_stream = std::make_unique<Stream>(d_settings, d_stages);
    d_stream->samples += count;
    d_stream->clicks.push(antennas, count, [this](auto cleaned, size_t size) {
        d_shed += d_stream->track(cleaned, size, is_hurried());
    });
    return std::exchange(d_stream->workspace.reports, {});
}

std::vector<Report> Receiver::finish()
{
    const std::unique_ptr<Stream> stream = std::move(d_stream);
    if (!stream)
        return {};
    const dsp::FlushDenormals guard;
    stream->clicks.flush([&](auto rest, size_t size) { d_shed += stream->track(rest, size, is_hurried()); });
    for (int block = 0; block < Screen::reach + 2; block++)
        stream->track(nullptr, SIZE_MAX, false);
    stream->tracker.finish(stream->samples / d_settings.sample_rate);
    stream->report_residue(stream->workspace.band.blocks());
    return std::move(stream->workspace.reports);
}

} // namespace gr::lorafhss::lrfhss
