// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/tracking/side_tuner.h"
#include "dsp/simd/array_kernels.h"
#include <cmath>
#include <numeric>
#include <utility>

namespace gr::poltrack::dsp {

namespace {

// A filter wakes with a time constant of 70 symbols. It sleeps once that has grown to
// 700, and it has been awake for so many symbols.
constexpr double waking_process_noise = 2e-4;
constexpr double sleeping_process_noise = 2e-6;
constexpr double shortest_waking = 10000;

// In intervals. Noise passes either limit about once in 200,000 looks, and a movement
// that does costs 0.04 dB.
constexpr float watch_memory = 8;
constexpr float plain_mean_square = 3.5F;
constexpr float plain_squared_mean = 30 / (2 * watch_memory - 1);

// A value that costs less than this share of the noise is dropped, which saves its time.
constexpr float negligible_value = 0.004F;

} // namespace

void side_tuner::reset(simd::side_filter& filter)
{
    *this = side_tuner(d_parameters);
    filter = {};
}

void side_tuner::wake(simd::side_filter& filter, float variance)
{
    if (!filter.awake) {
        d_tuner.restart(waking_process_noise);
        d_rates = {};
        filter.awake = true;
        filter.process_noise.fill(static_cast<float>(waking_process_noise));
        filter.rate = {};
    }
    filter.variance.fill(std::max(variance, std::sqrt(filter.process_noise[0])));
}

void side_tuner::watch(simd::side_filter& filter,
                       const simd::angles& errors,
                       float variance)
{
    if (filter.awake) {
        d_noise = variance * simd::update_interval;
        return;
    }
    float square = 0;
    float squared_mean = 0;
    for (size_t i = 0; i < d_parameters; ++i) {
        const float error = errors[i] / std::sqrt(variance);
        d_mean[i] += (error - d_mean[i]) / watch_memory;
        square += error * error / static_cast<float>(d_parameters);
        squared_mean += d_mean[i] * d_mean[i];
    }
    d_mean_square += (square - d_mean_square) / watch_memory;
    if (d_mean_square > plain_mean_square || squared_mean > plain_squared_mean) {
        wake(filter);
    }
}

void side_tuner::tune(simd::side_filter& filter)
{
    // In a symbol. The kernel takes a change within one interval to first order.
    constexpr double fastest = 0.004;
    const simd::update_sums sums = std::exchange(filter.sums, {});
    if (!filter.awake || sums.symbols == 0) {
        return;
    }
    d_tuner.update(sums, 0, d_parameters);
    filter.process_noise.fill(static_cast<float>(d_tuner.process_noise()));
    for (size_t i = 0; i < filter.rate.size(); ++i) {
        const double change =
            d_rates[i].update(sums.step[i], static_cast<double>(sums.symbols), d_tuner);
        filter.rate[i] =
            static_cast<float>(std::clamp(filter.rate[i] + change, -fastest, fastest));
        if (std::abs(filter.rate[i]) == static_cast<float>(fastest)) {
            d_rates[i].drop_ramp();
        }
    }
    if (d_tuner.process_noise() < sleeping_process_noise &&
        d_tuner.age() > shortest_waking) {
        const simd::angles value = filter.value;
        const bool needed =
            std::inner_product(value.begin(), value.end(), value.begin(), 0.0F) >
            2 * negligible_value * d_noise;
        reset(filter);
        filter.value = needed ? value : simd::angles{};
    }
}

} // namespace gr::poltrack::dsp
