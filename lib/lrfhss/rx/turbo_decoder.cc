#include "lrfhss/rx/turbo_decoder.h"

#include "dsp/convolutional.h"

#include <algorithm>

namespace gr::lorafhss::lrfhss
{
namespace
{

// The rules for stopping are tuned for weak packets, against the CPU's time.
constexpr int most_iterations = 30;
constexpr float progress_ratio = 0.95f, progress_errors = 0.01f; // by which the expected errors must fall
constexpr int patience = 8; // iterations without progress, while success is in sight
constexpr float hopeless_error_rate = 0.2f;
constexpr float most_expected_errors = 4; // a CRC-16 is not shown worse guesses than this
constexpr float least_probability = 1e-4f;
// Under random bits the evidence passes x with a chance below exp(-x), by Markov's inequality and the union
// bound. At zero, the CRC leaves under one false payload in 65,536 guesses.
constexpr double least_evidence = 0;

class TurboDecoder
{
public:
    TurboDecoder(const Header& header, const HopTrellises& hops)
        : d_header(header), d_order(transmit_order(header.payload_bytes, header.code_rate)),
          d_from_signal(3 * message_bits(header.payload_bytes), 0.5f), d_from_code(d_from_signal),
          d_trellises(hops)
    {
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
            stalled = expected_errors < progress_ratio * fewest_errors - progress_errors
                          ? 0
                          : stalled + (hopeless ? patience / 2 : 1);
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
            const std::vector<float> bits = d_trellises[h]->extrinsic(priors);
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
            odds += d_trellises[h]->log_likelihood(known) - d_trellises[h]->log_likelihood(random);
        }
        return odds;
    }

    Header d_header;
    std::vector<int> d_order;
    std::vector<float> d_from_signal, d_from_code;
    const HopTrellises& d_trellises;
};

} // namespace

Payload turbo_decode(const Header& header, const HopTrellises& hops)
{
    return TurboDecoder(header, hops).run();
}

} // namespace gr::lorafhss::lrfhss
