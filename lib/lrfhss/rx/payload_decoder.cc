#include "lrfhss/rx/payload_decoder.h"

#include "dsp/convolutional.h"
#include "lrfhss/rx/phase_trellis.h"

#include <algorithm>

namespace gr::lorafhss::lrfhss
{
namespace
{

constexpr int most_iterations = 30;
constexpr int patience = 8; // iterations without progress, while success is in sight
constexpr float hopeless_error_rate = 0.2f;
constexpr float least_information = 1.05f; // per message bit; no code works below 1
constexpr float most_expected_errors = 4;  // a CRC-16 is not shown worse guesses than this
constexpr float least_probability = 1e-4f;
constexpr double least_evidence = 0;

/// The carrier line, within its uncertainty, along which the squared signal adds up best in every hop.
Carrier find_carrier(const std::vector<SoftHop>& hops, const std::vector<double>& times, const Carrier& tuned,
                     const Carrier& doubt)
{
    constexpr int size = 512, reach = size / 2 - 1;
    constexpr double bin_hz = symbol_rate / size / 2;
    static const dsp::Fft fft(size);
    std::vector<std::array<float, size>> scores(hops.size());
    for (int h = 0; h < length(hops); h++) {
        alignas(64) Complex padded[size] = {}, spectrum[size];
        const Samples squared = hops[h].squared();
        std::copy(squared.begin(), squared.end(), padded);
        fft(padded, spectrum);
        for (int i = 0; i < size; i++) // about log I0
            scores[h][i] = std::sqrt(4 + power(spectrum[i]));
    }

    const double span = times.back() - doubt.time;
    const double offset_step = bin_hz,
                 drift_step = std::max(bin_hz / span, std::sqrt(doubt.drift_variance) / 16);
    const int offset_steps = std::min(16.0, 3 * std::sqrt(doubt.offset_variance) / offset_step + 1);
    const int drift_steps = 3 * std::sqrt(doubt.drift_variance) / drift_step + 1;
    Carrier best = doubt;
    double best_score = -INFINITY;
    std::vector<int> bins(hops.size());
    for (int d = -drift_steps; d <= drift_steps; d++) {
        Carrier line = doubt;
        line.drift += d * drift_step;
        for (int h = 0; h < length(hops); h++)
            bins[h] = std::lround((line.at(times[h]) - tuned.at(times[h])) / bin_hz);
        for (int o = -offset_steps; o <= offset_steps; o++) {
            double score = -square(d * drift_step) / (2 * doubt.drift_variance) -
                           square(o * offset_step) / (2 * doubt.offset_variance);
            for (int h = 0; h < length(hops); h++)
                score += scores[h][(std::clamp(bins[h] + o, -reach, reach) + size) % size];
            if (score > best_score) {
                best_score = score;
                best = line;
                best.offset += o * offset_step;
            }
        }
    }
    return best;
}

class TurboDecoder
{
public:
    TurboDecoder(const Header& header, const std::vector<SoftHop>& hops, ChannelModel model)
        : d_header(header), d_order(transmit_order(header.payload_bytes, header.code_rate)),
          d_from_signal(3 * message_bits(header.payload_bytes), 0.5f), d_from_code(d_from_signal)
    {
        for (const SoftHop& hop : hops)
            d_trellises.emplace_back(hop, model);
    }

    Payload run()
    {
        static const dsp::ConvolutionalDecoder code(payload_generators);
        Payload payload;
        float fewest_errors = INFINITY;
        for (int iteration = 0, stalled = 0; iteration < most_iterations && stalled < patience; iteration++) {
            demodulate();
            dsp::ConvolutionalDecoder::Result decoded = code.decode(d_from_signal);
            d_from_code = std::move(decoded.extrinsic);

            Bits message;
            float expected_errors = 0;
            for (const float one : decoded.inputs) {
                message.push_back(one > 0.5f);
                expected_errors += std::min(one, 1 - one);
            }
            payload = parse_message(message);
            payload.crc_ok = payload.crc_ok && expected_errors < most_expected_errors &&
                             evidence(payload.bytes) > least_evidence;
            if (payload.crc_ok)
                break;
            const bool hopeless = expected_errors > hopeless_error_rate * message.size();
            stalled =
                expected_errors < 0.95f * fewest_errors - 0.01f ? 0 : stalled + (hopeless ? patience / 2 : 1);
            fewest_errors = std::min(fewest_errors, expected_errors);
        }
        return payload;
    }

private:
    static float bounded(float probability)
    {
        return std::clamp(probability, least_probability, 1 - least_probability);
    }

    void demodulate()
    {
        for (int h = 0; h < length(d_trellises); h++) {
            const int first = h * fragment_bits, count = std::min(fragment_bits, length(d_order) - first);
            std::vector<float> priors(guard_bits + count);
            for (int i = 0; i < count; i++)
                priors[guard_bits + i] = bounded(d_from_code[d_order[first + i]]);
            const std::vector<float> bits = d_trellises[h].extrinsic(priors);
            for (int i = 0; i < count; i++)
                d_from_signal[d_order[first + i]] = bounded(bits[guard_bits + i]);
        }
    }

    /// The log odds that the signal is this payload, one of all possible, and not random bits.
    double evidence(const Bytes& bytes)
    {
        double odds = -8.0 * bytes.size() * std::log(2.0);
        const std::vector<Bits> hops = payload_hop_bits(bytes, d_header.code_rate);
        for (int h = 0; h < length(hops); h++) {
            std::vector<float> random(hops[h].size(), 0.5f), known(hops[h].size());
            std::fill_n(random.begin(), guard_bits, 0.f);
            std::transform(hops[h].begin(), hops[h].end(), known.begin(), bounded);
            odds += d_trellises[h].log_likelihood(known) - d_trellises[h].log_likelihood(random);
        }
        return odds;
    }

    Header d_header;
    std::vector<int> d_order;
    std::vector<PhaseTrellis> d_trellises;
    std::vector<float> d_from_signal, d_from_code;
};

} // namespace

std::optional<PayloadAttempt> decode_payload(const Header& header, const std::vector<ReceivedHop>& hops,
                                             const std::vector<double>& times, const Carrier& tuned,
                                             const Carrier& doubt, ChannelModel model, bool insist)
{
    std::vector<SoftHop> soft;
    float information = 0;
    for (const ReceivedHop& hop : hops) {
        soft.push_back(hop.soften(model));
        information += soft.back().information;
    }
    if (information < least_information * message_bits(header.payload_bytes) && !insist)
        return std::nullopt;
    soft.back().metrics.back() = 0; // an SX1261 cuts its last bit in half

    const Carrier carrier = find_carrier(soft, times, tuned, doubt);
    for (int h = 0; h < length(soft); h++)
        soft[h].retune(carrier.at(times[h]) - tuned.at(times[h]));
    return PayloadAttempt{TurboDecoder(header, soft, model).run(), carrier};
}

} // namespace gr::lorafhss::lrfhss
