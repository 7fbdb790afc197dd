#pragma once

#include "lora/rx/reading.h"
#include "lora/rx/synchroniser.h"

namespace gr::lorafhss::lora
{

/// Finds what an implicit header would have said, from the frame itself.
///
/// In: a lock. Out: the mode and the header, which a FrameReader then takes. It reads the symbols under each
/// code rate and low data rate optimisation, and keeps those under which they are codewords. The end of the
/// signal leaves a few lengths, and the CRC tells which. Since it is tried on no other, a frame without one
/// passes for having one about once in ten thousand.
class ImplicitSearch
{
public:
    struct Result {
        Mode mode;
        Header header;   // if no CRC fits, the longest payload that does without one
        int least_bytes; // and the shortest
        float evidence;

        bool beats(const Result& other) const
        {
            return header.has_crc == other.header.has_crc ? evidence > other.evidence : header.has_crc;
        }
    };

    /// The mode's low data rate optimisation is only the likelier guess.
    ImplicitSearch(Lock lock, const Mode& mode);

    /// Reads what has arrived.
    void advance();

    bool is_done() const { return d_is_done; }
    /// Nothing if the symbols were not a frame's to their end.
    std::optional<Result> result() const;
    const Lock& lock() const { return d_lock; }

private:
    /// The end of an interleaver block.
    struct Boundary {
        int symbols, nibbles;
        float evidence;
    };
    struct Guess {
        Reading reading;
        int parity_bits;
        std::vector<Boundary> boundaries;
        SoftBlock block{};
        bool is_refuted = false;
    };

    void read_symbol();
    void finish_first_block();
    void extend(Guess& guess, const Likelihoods& heard) const;
    float presence(float strength) const;
    static Result fit(const Guess& guess, int boundary);

    Lock d_lock;
    Mode d_mode;
    SoftBlock d_first_block;
    float d_strength = 0;             // the mean of its symbols
    std::vector<float> d_presence{0}; // after each count of symbols, the log odds that all were the frame's
    std::vector<Guess> d_guesses;
    bool d_is_done = false;
};

} // namespace gr::lorafhss::lora
