#include "lrfhss/rx/receiver.h"

#include "dsp/simd.h"
#include "lrfhss/rx/tracker.h"

namespace gr::lorafhss::lrfhss
{

Receiver::Receiver(const ReceiverSettings& settings)
    : d_settings(settings), d_tracker(std::make_unique<Tracker>(settings))
{
}

Receiver::~Receiver() = default;

std::vector<Report> Receiver::push(const Complex* const* antennas, size_t count)
{
    const dsp::FlushDenormals guard;
    if (!d_tracker)
        d_tracker = std::make_unique<Tracker>(d_settings);
    Band& band = d_tracker->band();
    for (size_t done = 0; done < count;) {
        const int64_t blocks = band.blocks();
        done += band.push(antennas, done, count - done);
        if (band.blocks() > blocks)
            d_shed += d_tracker->advance(d_hurried);
    }
    return d_tracker->take_reports();
}

std::vector<Report> Receiver::finish()
{
    if (!d_tracker)
        return {};
    const dsp::FlushDenormals guard;
    const std::unique_ptr<Tracker> tracker = std::move(d_tracker);
    Band& band = tracker->band();
    for (int block = 0; block < Screen::reach + 2; block++) {
        for (const int64_t blocks = band.blocks(); band.blocks() == blocks;)
            band.push(nullptr, 0, SIZE_MAX);
        tracker->advance(false);
    }
    tracker->finish();
    return tracker->take_reports();
}

void Receiver::expect(const Expected& packet)
{
    require(d_tracker && unpack(pack({packet.header, packet.headers - 1})), "no such packet can be expected");
    d_tracker->expect(packet);
}

double Receiver::residual_energy() const { return d_tracker ? d_tracker->band().energy() : 0; }

} // namespace gr::lorafhss::lrfhss
