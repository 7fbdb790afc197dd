#include "lora/rx/lock_reader.h"

namespace gr::lorafhss::lora
{
namespace
{

using State = FrameReader::State;

constexpr float least_strength_to_read_again = 12; // a weaker lock without a header is nearly always noise

} // namespace

bool LockReader::Attempt::is_promising() const
{
    return std::any_of(readers.begin(), readers.end(),
                       [](const FrameReader& reader) { return reader.state() != State::abandoned; });
}

LockReader::Attempt LockReader::attempt(const Preamble& preamble, bool doubtful) const
{
    Attempt attempt;
    for (Lock& lock : d_acquisition.lock(preamble, doubtful)) {
        const bool is_needed = !attempt.is_promising();
        FrameReader& reader = attempt.readers.emplace_back(make_reader(std::move(lock)));
        if (is_needed)
            read_header(preamble, reader);
    }
    return attempt;
}

FrameReader LockReader::make_reader(Lock lock) const
{
    FrameReader reader(std::move(lock), d_mode, d_settings.implicit, d_settings.find_ldro);
    if (d_diagnostics.details)
        reader.keep_symbols();
    return reader;
}

void LockReader::read_header(const Preamble& preamble, FrameReader& reader) const
{
    reader.advance();
    if (reader.state() == State::abandoned)
        read_with_other_fading(preamble, reader);
}

/// A preamble is too short to be sure of the fading, so a reading that fails is made again with the next
/// likeliest.
void LockReader::read_with_other_fading(const Preamble& preamble, FrameReader& reader) const
{
    const bool has_header = reader.state() != State::abandoned;
    const bool was_slow = reader.lock().reader.fading_speed() == Fading::between_symbols;
    const Fading::Speed speed = !was_slow                         ? Fading::between_symbols
                                : reader.lock().fading.spread > 0 ? Fading::within_symbols
                                                                  : Fading::none;
    // Most locks without a header are false. Allowing for slow fading seldom loses a steady frame's.
    if (!has_header && (reader.lock().strength < least_strength_to_read_again ||
                        !reader.lock().is_likeliest || speed == Fading::none))
        return;
    std::optional<Lock> lock = d_acquisition.relock(preamble, reader.lock(), speed);
    if (!lock)
        return;
    FrameReader other = make_reader(std::move(*lock));
    other.advance();
    if (other.state() == State::abandoned || other.state() == State::header)
        return;
    if (has_header) {
        other.advance();
        if (!other.is_good() && !(other.has_failed() && other.evidence() > reader.evidence()))
            return;
    }
    reader = std::move(other);
}

} // namespace gr::lorafhss::lora
