#pragma once

#include <array>

namespace gr::lorafhss::lora
{

/// A Kalman filter of a frame's timing and carrier, and of how fast each drifts. The two are tracked
/// apart: a mistuned receiver has a large carrier offset that says nothing of its clock.
class ClockTracker
{
public:
    static constexpr double usual_clock_error = 30e-6; // between two crystals

    ClockTracker(int chips, double start, double slip, double offset);

    double start() const { return d_state[timing]; }          // of the current symbol, in chips
    double slip() const { return d_state[timing_drift]; }     // chips a symbol
    double offset() const { return d_state[frequency]; }      // in bins
    double drift() const { return d_state[frequency_drift]; } // bins a symbol

    /// Moves on by a number of symbols.
    void advance(double symbols);

    /// Takes in that `delay_weight` chips of lateness plus `offset_weight` bins of carrier error came to
    /// `error`.
    void observe(double delay_weight, double offset_weight, double error, double variance);

private:
    enum { timing, timing_drift, frequency, frequency_drift };
    using Vector = std::array<double, 4>;

    int d_chips;
    Vector d_state;
    std::array<Vector, 4> d_covariance{};
};

} // namespace gr::lorafhss::lora
