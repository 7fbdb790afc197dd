#pragma once

#include "dsp/types.h"

#include <algorithm>

namespace gr::lorafhss::dsp
{

/// The recent samples of every antenna, each in one piece.
class History
{
public:
    /// If it is known about how many will be kept, room is made at once, so that none is ever held twice.
    /// It starts with `zeros_before` samples of silence before sample zero.
    explicit History(int antennas, size_t kept = 0, int zeros_before = 0)
        : d_rows(antennas, Samples(zeros_before)), d_oldest(-zeros_before)
    {
        for (Samples& row : d_rows)
            row.reserve(kept * 3 / 2);
    }

    int antennas() const { return length(d_rows); }
    int64_t oldest() const { return d_oldest; }
    int64_t end() const { return d_oldest + d_rows[0].size(); }

    Complex* at(int antenna, int64_t sample) { return d_rows[antenna].data() + (sample - d_oldest); }
    const Complex* at(int antenna, int64_t sample) const
    {
        return d_rows[antenna].data() + (sample - d_oldest);
    }
    std::vector<const Complex*> at(int64_t sample) const
    {
        std::vector<const Complex*> rows;
        for (const Samples& row : d_rows)
            rows.push_back(row.data() + (sample - d_oldest));
        return rows;
    }

    /// Adds `count` samples of each antenna, from `offset` on.
    void append(const Complex* const* antennas, size_t offset, size_t count)
    {
        for (Samples& row : d_rows) {
            row.resize(row.size() + count); // `insert` would copy them a float at a time
            std::copy_n(*antennas + offset, count, row.end() - count);
            antennas++;
        }
    }

    /// Adds zeros, and gives where they start in each row.
    std::vector<Complex*> extend(size_t count)
    {
        std::vector<Complex*> added;
        for (Samples& row : d_rows) {
            row.resize(row.size() + count);
            added.push_back(row.data() + row.size() - count);
        }
        return added;
    }

    /// It waits until that frees a fifth, so that each sample moves only a few times.
    void forget_before(int64_t sample)
    {
        if (4 * (sample - d_oldest) < end() - sample)
            return;
        for (Samples& row : d_rows)
            row.erase(row.begin(), row.begin() + (sample - d_oldest));
        d_oldest = sample;
    }

private:
    std::vector<Samples> d_rows;
    int64_t d_oldest;
};

} // namespace gr::lorafhss::dsp
