#pragma once

#include "dsp/types.h"

namespace gr::lorafhss::dsp
{

/// The recent samples of every antenna, each in one piece.
class History
{
public:
    /// If it is known about how many will be kept, room is made at once, so that none is ever held twice.
    explicit History(int antennas, size_t kept = 0) : d_rows(antennas)
    {
        for (Samples& row : d_rows)
            row.reserve(kept * 3 / 2);
    }

    int64_t oldest() const { return d_oldest; }
    int64_t end() const { return d_oldest + d_rows[0].size(); }

    std::vector<const Complex*> at(int64_t sample) const
    {
        std::vector<const Complex*> rows;
        for (const Samples& row : d_rows)
            rows.push_back(row.data() + (sample - d_oldest));
        return rows;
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
    int64_t d_oldest = 0;
};

} // namespace gr::lorafhss::dsp
