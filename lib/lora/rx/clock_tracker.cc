#include "lora/rx/clock_tracker.h"

#include "dsp/types.h"

namespace gr::lorafhss::lora
{

ClockTracker::ClockTracker(int chips, double start, double slip, double offset)
    : d_chips(chips), d_state{start, slip, offset, 0}
{
    // A satellite's 300 Hz/s is 0.3 bin a symbol at SF12 and 125 kHz,
    // but a prior that wide would cost every other frame some sensitivity.
    const double relative_length = chips / 4096.0;
    d_covariance[timing][timing] = d_covariance[frequency][frequency] = square(0.35);
    d_covariance[timing_drift][timing_drift] = square(usual_clock_error * chips);
    d_covariance[frequency_drift][frequency_drift] = square(0.03 * square(relative_length));
}

void ClockTracker::advance(double symbols)
{
    d_state[timing] += symbols * d_chips;
    for (const int value : {timing, frequency}) {
        d_state[value] += symbols * d_state[value + 1];
        for (int i = 0; i < 4; i++)
            d_covariance[value][i] += symbols * d_covariance[value + 1][i];
        for (int i = 0; i < 4; i++)
            d_covariance[i][value] += symbols * d_covariance[i][value + 1];
    }
    // Oscillators wander, most as the transmitter warms up.
    d_covariance[timing][timing] += square(2e-3);
    d_covariance[frequency][frequency] += square(2e-3 + 5e-6 * d_chips);
    d_covariance[frequency_drift][frequency_drift] += square(3e-7 * d_chips);
}

void ClockTracker::observe(double delay_weight, double offset_weight, double error, double variance)
{
    Vector gain;
    for (int i = 0; i < 4; i++)
        gain[i] = d_covariance[i][timing] * delay_weight + d_covariance[i][frequency] * offset_weight;
    const double total = gain[timing] * delay_weight + gain[frequency] * offset_weight + variance;
    for (int i = 0; i < 4; i++) {
        d_state[i] += gain[i] * error / total;
        for (int j = 0; j < 4; j++)
            d_covariance[i][j] -= gain[i] * gain[j] / total;
    }
}

} // namespace gr::lorafhss::lora
