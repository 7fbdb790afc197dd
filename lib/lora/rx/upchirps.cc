#include "lora/rx/upchirps.h"

#include "dsp/kernels.h"

#include <algorithm>
#include <volk/volk.h>

namespace gr::lorafhss::lora
{
namespace
{

constexpr int rows = 12; // back from the last; the preamble fills only some of them
constexpr double middle_row = 4;
constexpr double largest_clock_error = 100e-6;

/// For each row, a value at each of a few lags.
template <typename T>
using Table = std::array<std::vector<T>, rows>;

struct Line {
    double lag, slip; // the lag is the middle row's

    double at(int row) const { return lag + slip * (row - middle_row); }
};

/// The straight line through the rows along which the correlation is strongest.
Line fit_line(const Table<float>& magnitudes, int period)
{
    const int lags = length(magnitudes[0]), steps = largest_clock_error * period / 0.04;
    const double deviation = ClockTracker::usual_clock_error * period;
    Line best{};
    double best_score = -INFINITY;
    for (int step = -steps; step <= steps; step++)
        for (double lag = 1; lag <= lags - 2; lag += 0.125) {
            const Line line{lag, 0.04 * step};
            double score = -square(line.slip / deviation) / 2;
            for (int row = 0; row < rows; row++) {
                const int nearest = std::clamp<int>(line.at(row) + 0.5, 1, lags - 2);
                const float x = std::clamp(line.at(row) - nearest, -1.0, 1.0), *y = &magnitudes[row][nearest];
                score += square(y[0] + x * (y[1] - y[-1]) / 2 + x * x * ((y[1] + y[-1]) / 2 - y[0]));
            }
            if (score > best_score) {
                best_score = score;
                best = line;
            }
        }
    return best;
}

} // namespace

Upchirps measure_upchirps(const FrontEnd& front_end, const Samples& upchirp, const Preamble& preamble)
{
    const int period = length(upchirp), antennas = front_end.antennas();
    const int reach = 2 + largest_clock_error * period * 8, lags = 2 * reach + 1;
    Upchirps found{};
    Table<dsp::Gains> peaks;
    Table<float> magnitudes; // over the noise
    peaks.fill(std::vector<dsp::Gains>(lags));
    magnitudes.fill(std::vector<float>(lags));
    Samples samples(rows * period + lags);
    for (int a = 0; a < antennas; a++) {
        front_end.read(a, preamble.last_peak - (rows - 1) * period - reach, length(samples), samples.data());
        const float scale = dsp::unit_scale(samples.data(), length(samples));
        dsp::scale_and_limit(samples.data(), length(samples), scale);
        const float rms =
            std::sqrt(dsp::total_power(samples.data(), length(samples)) / length(samples)) + 1e-9f;
        found.antennas.scales[a] = scale / rms;
        for (int row = 0; row < rows; row++)
            for (int lag = 0; lag < lags; lag++) {
                Complex& peak = peaks[row][lag][a];
                volk_32fc_x2_conjugate_dot_prod_32fc(&peak, &samples[row * period + lag], upchirp.data(),
                                                     period);
                peak /= rms * std::sqrt(float(period));
                magnitudes[row][lag] = std::sqrt(square(magnitudes[row][lag]) + power(peak));
            }
    }

    const Line line = fit_line(magnitudes, period);
    found.peak = preamble.last_peak - reach + line.at(rows - 1);
    found.slip = line.slip;
    const auto gains_of = [&](int row) {
        return peaks[row][std::clamp<int>(line.at(row) + 0.5, 0, lags - 1)];
    };
    dsp::Covariance covariance(antennas);
    for (int row = 0; row < rows; row++)
        covariance.add(gains_of(row), 1);
    found.antennas.steering = covariance.principal();
    Complex previous = 0;
    for (int row = 0; row < rows; row++) {
        Complex combined = 0;
        for (int a = 0; a < antennas; a++)
            combined += gains_of(row)[a] * std::conj(found.antennas.steering[a]);
        found.turn += combined * std::conj(previous);
        previous = combined;
    }
    found.turn /= magnitude(found.turn) + 1e-20f;
    return found;
}

} // namespace gr::lorafhss::lora
