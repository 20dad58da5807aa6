// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/tracking/gain_tuner.h"

#include "dsp/simd/array_kernels.h"

namespace gr::poltrack::dsp {
namespace {

constexpr double first_gain = 0.14;
constexpr double least_gain = 5e-4;
constexpr double greatest_gain = 0.6;

// Two-sided tracking does best a little below Kalman's gain: fewer wrong decisions lead
// astray.
constexpr double share_of_kalman = 0.8;

} // namespace

void gain_tuner::restart()
{
    *this = {};
    d_gain = first_gain;
}

void gain_tuner::update(double square, double echo)
{
    constexpr double frame = simd::update_interval;
    d_age += frame;
    d_square += (square - d_square) * frame / std::min(d_age, 1000.0);
    if (!(d_square > 1e-14)) {
        return;
    }
    const double long_run = square + 2 * (2 - d_gain) * echo;
    const double weight = frame / std::min(frame + d_age / 3, 30000.0);
    d_step_power += (d_gain * d_gain * square - d_step_power) * weight;
    d_echo_power += (d_gain * d_gain * (long_run - square) - d_echo_power) * weight;

    // K jitters by 1 / sqrt(K x memory). At the start it must move fast.
    const double memory = std::min(300 + d_age / 4, std::max(3000.0, 30 / d_gain));
    const double excess =
        (share_of_kalman * share_of_kalman * long_run - square) / d_square;
    d_gain =
        std::clamp(d_gain * std::exp(std::clamp(excess / 2 * frame / memory, -0.2, 0.2)),
                   least_gain,
                   greatest_gain);
}

void gain_tuner::cap(double highest) { d_gain = std::min(d_gain, highest); }

double gain_tuner::rate_gain() const { return d_gain * std::min(d_gain / 64, 5e-4); }

double gain_tuner::drift(double slope) const
{
    return std::max(d_step_power + d_echo_power * (1 + slope) / (2 * slope), 0.0);
}

} // namespace gr::poltrack::dsp
