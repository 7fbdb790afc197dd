#include "lora/rx/frame_reader.h"

#include "dsp/hex.h"
#include "dsp/kernels.h"
#include "dsp/simd.h"
#include "lora/rx/block_decoder.h"

#include <algorithm>

namespace gr::lorafhss::lora
{
namespace
{

constexpr float highest_trusted_strength = 16;
constexpr float highest_peak = 1.5f; // times the expected one: more is likely another frame's
constexpr float least_header_evidence = 0, least_unchecked_evidence = 14;
constexpr float strength_memory = 0.9f;

/// The sum of exp(value - top).
VECTORISED float sum_of_exponentials(const float* values, float top, int count)
{
    dsp::Float8 total{};
    for (int i = 0; i < count; i += 8)
        total += dsp::exp_negative(dsp::load(values + i) - top);
    return dsp::sum(total);
}

} // namespace

FrameReader::FrameReader(Lock lock, const Mode& mode, const Header& implicit)
    : d_lock(std::move(lock)), d_mode(mode), d_header(implicit)
{
    d_lock.reader.advance(mode.filler_symbols());
    d_data_start = d_lock.reader.clock().start();
    d_first_offset = d_lock.reader.clock().offset();
}

void FrameReader::advance()
{
    for (const State before = d_state;
         d_state == before && d_state < State::complete && d_lock.reader.symbol_has_arrived();) {
        const Block block = d_state == State::header ? Block::first(d_mode) : Block::later(d_mode, d_header);
        read_symbol(block);
        if (length(d_metrics) == block.symbols())
            finish_block(block);
    }
}

void FrameReader::read_symbol(const Block& block)
{
    const int chips = d_mode.chips();
    const float strength = d_lock.strength, expected = std::sqrt(strength);
    const float scale = 2 * std::min(strength, highest_trusted_strength) / expected;
    std::vector<float>& metrics = d_metrics.emplace_back(d_lock.reader.read());
    for (float& metric : metrics)
        metric = scale * std::min(metric, highest_peak * expected + 0.01f * metric);

    int best = dsp::index_of_max(metrics.data(), chips);
    const float top = metrics[best], total = sum_of_exponentials(metrics.data(), top, chips);
    d_evidence -= top + std::log(total / chips);
    float confidence = 1 / total;
    if (block.rows < block.sf) { // only every fourth value is sent
        best = 1;
        for (int value = 5; value < chips; value += 4)
            best = metrics[value] > metrics[best] ? value : best;
        float odds = 0;
        for (int value = 1; value < chips; value += 4)
            odds += metrics[value] > metrics[best] - 12 ? std::exp(metrics[value] - metrics[best]) : 0;
        confidence = 1 / odds;
    }
    const float measured = d_lock.reader.learn(best, 1, confidence) - 1;
    d_lock.strength = std::max(4.f, strength + (1 - strength_memory) * confidence *
                                                   (std::min(measured, 4 * strength) - strength));
    d_lock.reader.advance(1);
    d_symbols++;
}

void FrameReader::finish_block(const Block& block)
{
    const DecodedBlock decoded = decode_block(block, d_metrics);
    d_metrics.clear();
    d_evidence += decoded.score - 4 * block.rows * std::log(2.f);
    append_nibbles(d_nibbles, decoded.columns, block.rows);

    if (d_state == State::header) {
        const std::optional<Header> header =
            d_mode.implicit_header ? d_header : parse_header(d_nibbles.data());
        if (!header || d_evidence < least_header_evidence) {
            d_state = State::abandoned;
            return;
        }
        d_header = *header;
        d_nibbles.erase(d_nibbles.begin(), d_nibbles.begin() + (d_mode.implicit_header ? 0 : header_nibbles));
        d_state = State::payload;
    }
    if (length(d_nibbles) >= d_header.nibbles()) {
        d_payload = parse_payload(d_nibbles.data(), d_header);
        // With no CRC, only the signal itself can vouch for the frame.
        d_state =
            d_header.has_crc || d_evidence > least_unchecked_evidence ? State::complete : State::abandoned;
    }
}

bool FrameReader::repeats(const FrameReader& other) const
{
    // A false downchirp peak gives a lock that is off in time and in frequency alike, which can still decode.
    const double apart = d_data_start - other.d_data_start;
    return std::fabs(apart) < 0.6 * d_mode.chips() &&
           std::fabs(apart - (d_first_offset - other.d_first_offset)) < 2;
}

Report FrameReader::report(double bandwidth, int sign) const
{
    const ClockTracker& clock = d_lock.reader.clock();
    const double bin_hz = bandwidth / d_mode.chips();
    Report result;
    result.metadata = {
        {"phy", std::string("lora")},
        {"time", d_lock.start / bandwidth},
        {"snr_db", 10 * std::log10(d_lock.reader.snr())},
        {"power_db", 10 * std::log10(d_lock.reader.power())},
        {"frequency_offset_hz", sign * (clock.offset() - d_symbols * clock.drift()) * bin_hz},
        {"clock_offset_ppm", -1e6 * clock.slip() / d_mode.chips()},
        {"sf", long(d_mode.sf)},
        {"bandwidth_hz", std::lround(bandwidth)},
        {"code_rate", "4/" + std::to_string(4 + d_header.parity_bits)},
        {"sync_word", dsp::hex(d_lock.sync_word, 2)},
        {"preamble_symbols", long(d_lock.preamble_symbols)},
        {"payload_bytes", long(d_header.payload_bytes)},
        {"crc", d_header.has_crc},
        {"implicit_header", d_mode.implicit_header},
        {"ldro", d_mode.low_data_rate},
        {"invert_iq", sign < 0},
    };
    if (d_state == State::complete) {
        result.payload = d_payload.bytes;
        result.metadata["duration"] = (clock.start() - d_lock.start) / bandwidth;
        result.metadata["crc_ok"] = d_payload.crc_ok ? Report::Value(*d_payload.crc_ok) : Report::Value();
    }
    return result;
}

} // namespace gr::lorafhss::lora
