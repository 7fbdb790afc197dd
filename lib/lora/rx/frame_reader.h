#pragma once

#include "lora/frame.h"
#include "lora/rx/synchroniser.h"

#include <gnuradio/lorafhss/stream_receiver.h>

namespace gr::lorafhss::lora
{

/// Decodes one frame, block by block, as its samples arrive.
class FrameReader
{
public:
    enum class State { header, payload, complete, abandoned };

    /// `implicit` stands for the header where the mode has none.
    FrameReader(Lock lock, const Mode& mode, const Header& implicit);

    /// Reads what has arrived, and stops early where the state changes.
    void advance();

    void abandon() { d_state = State::abandoned; }

    State state() const { return d_state; }
    const Payload& payload() const { return d_payload; }
    /// Whether the other is the same transmission, found twice.
    bool repeats(const FrameReader& other) const;

    /// `sign` is -1 if the input was conjugated.
    Report report(double bandwidth, int sign) const;

private:
    void read_symbol(const Block& block);
    void finish_block(const Block& block);

    Lock d_lock;
    Mode d_mode;
    Header d_header;
    double d_data_start, d_first_offset;
    State d_state = State::header;
    std::vector<std::vector<float>> d_metrics;
    float d_evidence = 0; // log odds that the symbols so far are codewords, and not random values
    int d_symbols = 0;
    Bytes d_nibbles;
    Payload d_payload;
};

} // namespace gr::lorafhss::lora
