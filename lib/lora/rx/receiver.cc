#include "lora/rx/receiver.h"

#include "dsp/burst.h"
#include "dsp/click_remover.h"
#include "dsp/interruption.h"
#include "dsp/simd.h"
#include "lora/rx/tracker.h"

#include <algorithm>
#include <list>
#include <utility>

namespace gr::lorafhss::lora
{
namespace
{

// The symbols that the detector may lag, and the synchroniser then look back. Cancellation needs as many
// again, for a preamble that a frame's start has covered.
constexpr int margin_symbols = Synchroniser::lookahead + Synchroniser::lookback + PulseCompressor::rows + 4;
constexpr int most_rounds = 12, most_last_rounds = 40;
// The shortest frame ends before its preamble has been reported, so this much silence follows the stream.
constexpr int trailing_symbols = Synchroniser::lookahead + PulseCompressor::rows + 2;

constexpr double least_rate_share = 0.999; // of the bandwidth, which may have been rounded

int longest_symbol(const ReceiverSettings& settings)
{
    int chips = 0;
    for (const Mode& mode : settings.modes)
        chips = std::max(chips, mode.chips());
    return chips * oversampling;
}

void conjugate(std::vector<Samples>& antennas)
{
    for (Samples& samples : antennas)
        for (Complex& sample : samples)
            sample = std::conj(sample);
}

} // namespace

struct Receiver::Stream {
    Stream(const ReceiverSettings& chosen, const ReplicaCallback& others)
        : settings(chosen), margin(margin_symbols * longest_symbol(settings)),
          clicks(settings.antennas, settings.sample_rate, settings.remove_clicks),
          front_end(settings.antennas, settings.bandwidth / settings.sample_rate,
                    settings.frequency_offset / settings.sample_rate, settings.invert_iq,
                    std::max<int>((1 + settings.cancel) * margin,
                                  margin + settings.patience_seconds * oversampling * settings.bandwidth) +
                        2 * dsp::ToneNotch::step),
          canceller(front_end, [this](const Cancellation& cancellation) { note_cancelled(cancellation); })
    {
        if (others)
            canceller.set_replica_callback(
                [this, others](int64_t first, std::vector<Samples> antennas, double offset) {
                    const double rate = oversampling * settings.bandwidth, sign = settings.invert_iq ? -1 : 1;
                    if (settings.invert_iq)
                        conjugate(antennas);
                    const double centre = sign * offset * settings.bandwidth, half = settings.bandwidth / 2;
                    others({first / rate, rate, 0, centre - half, centre + half, std::move(antennas)});
                });
        for (const Mode& mode : settings.modes)
            trackers.emplace_back(front_end, canceller, settings, mode, reports);
    }

    void note_cancelled(const Cancellation& cancellation)
    {
        for (Tracker& tracker : trackers)
            tracker.note_cancelled(cancellation);
    }

    /// Null stands for zeros. Returns how many pieces of work were shed.
    size_t track(const Complex* const* antennas, size_t count, bool hurried)
    {
        size_t shed = 0;
        for (size_t done = 0; done < count;) {
            const int64_t end = front_end.end();
            done += front_end.push(antennas, done, count - done);
            if (front_end.end() > end)
                shed += step(hurried);
        }
        return shed;
    }

    size_t step(bool hurried)
    {
        size_t shed = 0;
        bool revisited = false;
        for (Tracker& tracker : trackers) {
            tracker.advance();
            if (!tracker.is_revisit_due())
                continue;
            revisited = true;
            if (hurried)
                shed += tracker.shed_revisit();
            for (int round = 0; !hurried && round < most_rounds && tracker.revisit(false); round++)
                dsp::Interruption::point();
        }
        if (revisited)
            forget_the_settled();
        return shed;
    }

    /// A frame that is still arriving may yet clear those that it overlaps.
    void forget_the_settled()
    {
        double unfinished = INFINITY, held = double(front_end.end()) / oversampling;
        for (const Tracker& tracker : trackers)
            unfinished = std::min(unfinished, tracker.first_unfinished());
        for (Tracker& tracker : trackers) {
            tracker.expire(unfinished);
            held = std::min(held, tracker.first_held());
        }
        if (settings.cancel)
            front_end.keep_from(held * oversampling - 2 * margin);
    }

    void finish()
    {
        bool busy = true;
        for (int round = 0; busy && round < most_last_rounds; round++) {
            busy = false;
            for (Tracker& tracker : trackers)
                busy |= tracker.revisit(true);
            dsp::Interruption::point();
        }
        for (Tracker& tracker : trackers)
            tracker.finish();
    }

    const ReceiverSettings& settings;
    int margin; // in the front end's samples
    dsp::ClickRemover clicks;
    FrontEnd front_end;
    Canceller canceller;
    std::list<Tracker> trackers;
    std::vector<Report> reports; // not yet taken
    uint64_t samples = 0;
};

Receiver::Receiver(const ReceiverSettings& settings) : d_settings(settings)
{
    require_antennas(settings.antennas);
    require(settings.sample_rate > least_rate_share * settings.bandwidth &&
                settings.sample_rate <= dsp::max_sample_rate,
            "sample_rate must be ", settings.bandwidth, " to ", dsp::max_sample_rate, " Hz, not ",
            settings.sample_rate);
    require(std::fabs(settings.frequency_offset) <= settings.sample_rate / 2,
            "frequency_offset must be within ", settings.sample_rate / 2, " Hz of the centre, not ",
            settings.frequency_offset);
    require(!settings.modes.empty(), "sf must name at least one spreading factor");
    for (const Mode& mode : settings.modes) {
        mode.check();
        if (mode.implicit_header)
            settings.implicit.check();
    }
}

Receiver::~Receiver() = default;

std::vector<Report> Receiver::push(const Complex* const* antennas, size_t count)
{
    const dsp::FlushDenormals guard;
    if (!d_stream)
        d_stream = std::make_unique<Stream>(d_settings, d_on_replica);
    d_stream->samples += count;
    d_stream->clicks.push(antennas, count, [this](auto cleaned, size_t size) {
        d_shed += d_stream->track(cleaned, size, is_hurried());
    });
    return std::exchange(d_stream->reports, {});
}

bool Receiver::is_reading() const
{
    return d_stream &&
           std::any_of(d_stream->trackers.begin(), d_stream->trackers.end(),
                       [](const Tracker& tracker) { return tracker.first_unfinished() < INFINITY; });
}

double Receiver::held_rate() const { return oversampling * d_settings.bandwidth; }

double Receiver::held_until() const { return d_stream ? d_stream->front_end.end() / held_rate() : 0; }

void Receiver::subtract(const Cancelled& signal)
{
    std::vector<Samples> mirrored;
    if (d_settings.invert_iq)
        conjugate(mirrored = signal.antennas);
    d_stream->canceller.subtract_foreign(std::llround(signal.time * held_rate()),
                                         d_settings.invert_iq ? mirrored : signal.antennas);
}

std::vector<Report> Receiver::finish()
{
    const std::unique_ptr<Stream> stream = std::move(d_stream);
    if (!stream)
        return {};
    const dsp::FlushDenormals guard;
    for (Tracker& tracker : stream->trackers)
        tracker.end_at(stream->samples * d_settings.bandwidth / d_settings.sample_rate);
    stream->clicks.flush([&](auto rest, size_t size) { d_shed += stream->track(rest, size, is_hurried()); });
    const int trailing = trailing_symbols * longest_symbol(d_settings) + 4 * dsp::ToneNotch::step;
    stream->track(nullptr, trailing * d_settings.sample_rate / (oversampling * d_settings.bandwidth), false);
    stream->finish();
    return std::move(stream->reports);
}

} // namespace gr::lorafhss::lora
