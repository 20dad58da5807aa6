// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/tracking/gain_tuner.h"
#include "dsp/simd/smoothing_kernels.h"
#include <numeric>

#include <algorithm>
#include <cmath>

namespace gr::poltrack::dsp {
namespace {

// These give gains of 5e-4 and 0.7 a symbol.
constexpr double least_process_noise = 2.5e-7;
constexpr double greatest_process_noise = 1.5;

// In symbols. The gain jitters by 1 / sqrt(bandwidth x memory), but at the start it must
// move fast. So the memory grows from the first, by a share of the age.
constexpr double first_tuning_memory = 300;
constexpr double tuning_memory_growth = 0.25;
constexpr double usual_tuning_memory = 3000;
constexpr double time_constants_in_memory = 30;

// Of the logarithm of the process noise, in a symbol.
constexpr double fastest_tuning = 0.015;

// In symbols: for the scale of the steps, and for the drift that is reported.
constexpr double square_memory = 1000;
constexpr double drift_memory = 30000;
constexpr double drift_memory_growth = 1.0 / 3;

// The steady rate's loop is far slower than the filter, so that it adds no noise to speak
// of. At the start it is as fast as a running mean and the damping allow.
constexpr double settled_rate_share = 1.0 / 64;
constexpr double greatest_settled_rate_gain = 5e-4;
constexpr double first_rate_share = 1.0 / 8;
constexpr double first_rate_memory = 600;

} // namespace

void gain_tuner::restart(double process_noise)
{
    *this = {};
    d_process_noise = process_noise;
    d_bandwidth = std::sqrt(process_noise);
}

void gain_tuner::update(const simd::update_sums& sums, size_t first, size_t end)
{
    const auto mean = [&](const simd::angles& each, size_t count) {
        return std::accumulate(each.data() + first, each.data() + end, 0.0) /
               static_cast<double>((end - first) * count);
    };
    const auto symbols = static_cast<double>(sums.symbols);
    const double square = mean(sums.square, sums.symbols);
    const double decay = mean(sums.decay, sums.blocks);
    const double correlation = 2 * (2 - decay) * mean(sums.correlation, sums.symbols);
    // Silence and a noiseless signal teach nothing.
    if (!(square > 1e-14 * d_process_noise && decay > 0)) {
        return;
    }
    d_age += symbols;
    d_bandwidth = mean(sums.decay, sums.symbols);
    d_square +=
        (square / d_process_noise - d_square) * symbols / std::min(d_age, square_memory);
    const double weight =
        symbols / std::min(symbols + d_age * drift_memory_growth, drift_memory);
    d_step_power += (square - d_step_power) * weight;
    d_correlation_power += (correlation - d_correlation_power) * weight;

    const double excess = correlation / usual_square();
    const double change = std::clamp(excess / memory(), -fastest_tuning, fastest_tuning);
    d_process_noise = std::clamp(d_process_noise * std::exp(change * symbols),
                                 least_process_noise,
                                 greatest_process_noise);
}

void gain_tuner::tie(gain_tuner& other, double share, double symbols)
{
    // It is in the units of the excess that update() acts on.
    constexpr double holding_excess = 0.5;
    const double most = holding_excess * symbols / memory();
    const double pull =
        std::clamp(std::log(other.d_process_noise / d_process_noise), -most, most);
    d_process_noise *= std::exp((1 - share) * pull);
    other.d_process_noise *= std::exp(-share * pull);
}

double gain_tuner::memory() const
{
    return std::min(
        first_tuning_memory + d_age * tuning_memory_growth,
        std::max(usual_tuning_memory, time_constants_in_memory / d_bandwidth));
}

double gain_tuner::settled_rate_gain() const
{
    return std::min(d_bandwidth * settled_rate_share, greatest_settled_rate_gain);
}

double gain_tuner::rate_gain() const
{
    return std::max(
        settled_rate_gain(),
        std::min(d_bandwidth * first_rate_share, 1 / (first_rate_memory + d_age)));
}

double gain_tuner::drift() const
{
    return std::max(d_step_power + d_correlation_power, 0.0);
}

} // namespace gr::poltrack::dsp
