#include "dsp/ordered_statistics.h"

#include <algorithm>
#include <array>
#include <cstring>

namespace gr::lorafhss::dsp
{
namespace
{
constexpr int max_length = 96;
}

OrderedStatisticsDecoder::OrderedStatisticsDecoder(const std::function<Bits(uint32_t)>& encode,
                                                   uint32_t free_bits)
    : d_length(length(encode(0)))
{
    require(d_length <= max_length, "the code is too long");
    const auto packed = [&](uint32_t message) {
        const Bits bits = encode(message);
        Word word = Word(message) << max_length;
        for (int i = 0; i < d_length; i++)
            word |= Word(bits[i]) << i;
        return word;
    };
    d_offset = packed(0);
    for (int bit = 0; bit < 32; bit++)
        if (free_bits >> bit & 1)
            d_rows.push_back(packed(1u << bit) ^ d_offset);
}

std::optional<OrderedStatisticsDecoder::Result>
OrderedStatisticsDecoder::decode(const float* llrs, float limit, bool (*allowed)(uint32_t)) const
{
    // Positive floats sort like their bit patterns, whose lowest byte can carry the position.
    std::array<float, max_length> reliability{};
    std::array<uint32_t, max_length> order;
    Word errors = d_offset;
    for (int i = 0; i < d_length; i++) {
        reliability[i] = std::fabs(llrs[i]);
        std::memcpy(&order[i], &reliability[i], sizeof(float));
        order[i] = (order[i] & ~0xFFu) | i;
        errors ^= Word(llrs[i] > 0) << i;
    }
    std::sort(order.begin(), order.begin() + d_length, std::greater<>());

    const int rank = length(d_rows);
    std::array<Word, 32> rows;
    std::array<float, 32> flip_cost;
    std::copy(d_rows.begin(), d_rows.end(), rows.begin());
    for (int i = 0, done = 0; done < rank; i++) {
        const int position = order[i] & 0xFF;
        const Word column = Word(1) << position;
        const auto found =
            std::find_if(&rows[done], &rows[0] + rank, [&](Word row) { return (row & column) != 0; });
        if (found == &rows[0] + rank)
            continue;
        const Word pivot = *found;
        *found = rows[done];
        for (int r = 0; r < rank; r++)
            rows[r] ^= pivot & -Word((rows[r] & column) != 0);
        if (errors & column)
            errors ^= pivot;
        flip_cost[done] = reliability[position];
        rows[done++] = pivot;
    }

    float byte_cost[max_length / 8][256];
    for (int byte = 0; byte < max_length / 8; byte++) {
        byte_cost[byte][0] = 0;
        for (int bit = 0; bit < 8; bit++)
            for (int low = 0; low < 1 << bit; low++)
                byte_cost[byte][(1 << bit) + low] = byte_cost[byte][low] + reliability[8 * byte + bit];
    }

    std::optional<Result> best;
    const auto consider = [&](Word pattern) {
        float cost = 0;
        for (int byte = 0; byte < max_length / 8; byte++)
            cost += byte_cost[byte][static_cast<uint8_t>(pattern >> 8 * byte)];
        const auto message = static_cast<uint32_t>(pattern >> max_length);
        if (cost < limit && allowed(message)) {
            best = Result{message, cost};
            limit = cost;
        }
    };
    consider(errors);
    for (int a = rank - 1; a >= 0 && flip_cost[a] < limit; a--) {
        consider(errors ^ rows[a]);
        for (int b = rank - 1; b > a && flip_cost[a] + flip_cost[b] < limit; b--)
            consider(errors ^ rows[a] ^ rows[b]);
    }
    return best;
}

} // namespace gr::lorafhss::dsp
