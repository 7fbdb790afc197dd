#include "lrfhss/rx/receiver.h"

#include "dsp/click_remover.h"
#include "dsp/simd.h"
#include "lrfhss/rx/tracker.h"

namespace gr::lorafhss::lrfhss
{

struct Receiver::Stream {
    explicit Stream(const ReceiverSettings& settings)
        : tracker(settings), clicks(settings.antennas, settings.sample_rate)
    {
    }

    Tracker tracker;
    dsp::ClickRemover clicks;
    uint64_t samples = 0;
};

Receiver::Receiver(const ReceiverSettings& settings)
    : d_settings(settings), d_stream(std::make_unique<Stream>(d_settings))
{
}

Receiver::~Receiver() = default;

void Receiver::track(const Complex* const* antennas, size_t count)
{
    Band& band = d_stream->tracker.band();
    for (size_t done = 0; done < count;) {
        const int64_t blocks = band.blocks();
        done += band.push(antennas, done, count - done);
        if (band.blocks() > blocks)
            d_shed += d_stream->tracker.advance(d_hurried);
    }
}

std::vector<Report> Receiver::push(const Complex* const* antennas, size_t count)
{
    const dsp::FlushDenormals guard;
    if (!d_stream)
        d_stream = std::make_unique<Stream>(d_settings);
    d_stream->samples += count;
    d_stream->clicks.push(antennas, count, [this](auto cleaned, size_t size) { track(cleaned, size); });
    return d_stream->tracker.take_reports();
}

std::vector<Report> Receiver::finish()
{
    if (!d_stream)
        return {};
    const dsp::FlushDenormals guard;
    d_stream->clicks.flush([this](auto rest, size_t size) { track(rest, size); });
    const std::unique_ptr<Stream> stream = std::move(d_stream);
    Band& band = stream->tracker.band();
    for (int block = 0; block < Screen::reach + 2; block++) {
        for (const int64_t blocks = band.blocks(); band.blocks() == blocks;)
            band.push(nullptr, 0, SIZE_MAX);
        stream->tracker.advance(false);
    }
    stream->tracker.finish(stream->samples / d_settings.sample_rate);
    return stream->tracker.take_reports();
}

void Receiver::expect(const Expected& packet)
{
    require(d_stream && unpack(pack({packet.header, packet.headers - 1})), "no such packet can be expected");
    d_stream->tracker.expect(packet);
}

double Receiver::residual_energy() const { return d_stream ? d_stream->tracker.band().energy() : 0; }

} // namespace gr::lorafhss::lrfhss
