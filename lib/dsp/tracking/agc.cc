// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/tracking/agc.h"

#include "dsp/simd/array_kernels.h"

#include <utility>

namespace gr::poltrack::dsp {
namespace {

// In intervals. The power of 256-QAM needs the long average to be right to 0.2 %.
constexpr float power_memory = 256;
constexpr float decision_memory = 12;

// An interval whose power is off by more than this factor starts the measurement afresh.
constexpr float level_jump = 3;

// A long average must not sit out a change too small to be a jump. When the error,
// averaged over the recent memory, is four times what chance gives, the short memory
// takes over.
constexpr float recent_level_memory = 8;
constexpr float level_drift = 0.08F;
constexpr float short_level_memory = 4;

// A presumed gain is refuted by a power that is six deviations off. The energy of a 4D
// Gaussian symbol, the worst case, has a relative deviation of 0.71.
constexpr double presumption_tolerance = 6 * 0.71;

// After this many symbols the measured power is better than any presumption.
constexpr double longest_presumption = 4000;

// A sample is blanked at this many times the energy of the format's peak plus its mean.
constexpr float blanking_factor = 4;

// Outside this range of energies, a gain could not be held in a float.
constexpr double least_input_energy = 1e-30;
constexpr double greatest_input_energy = 1e30;

} // namespace

agc::agc(const constellation& format, bool automatic) : d_automatic(automatic)
{
    set_format(format);
}

void agc::set_format(const constellation& format)
{
    d_limit = blanking_factor * (format.peak_energy() + symbol_energy);
    d_greatest_noise = format.min_distance() * format.min_distance() / 4;
}

void agc::reset()
{
    d_gain = 1;
    d_noise = 0;
    d_presumed.reset();
    restart();
}

void agc::presume_gain()
{
    d_presumed = d_presumed.value_or(d_gain);
    d_gain = *d_presumed;
    restart();
}

void agc::restart()
{
    d_blanked = 0;
    d_intervals = 0;
    d_recent_error = 0;
    d_input_energy = 0;
    d_input_count = 0;
}

float agc::measured_gain() const
{
    return static_cast<float>(
        std::sqrt(symbol_energy * (1 + d_noise) * d_input_count / d_input_energy));
}

bool agc::presumption_stands() const
{
    const double power =
        d_input_energy / d_input_count * *d_presumed * *d_presumed / symbol_energy;
    const double tolerance = std::exp(presumption_tolerance / std::sqrt(d_input_count));
    return power > 1 / tolerance && power < (1 + d_greatest_noise) * tolerance;
}

void agc::apply(dual_in in, dual_out out, size_t n)
{
    if (!d_automatic || d_intervals > 0) {
        d_blanked += simd::condition(in, d_gain, d_limit, out, n);
        return;
    }
    for (size_t k = 0; k < n; ++k) {
        const double energy = std::norm(std::complex<double>(in.x[k])) +
                              std::norm(std::complex<double>(in.y[k]));
        if (energy > least_input_energy && energy < greatest_input_energy) {
            d_input_energy += energy;
            d_input_count += 1;
            d_gain = d_presumed && presumption_stands() ? *d_presumed : measured_gain();
        }
        d_blanked += simd::condition(in + k, d_gain, d_limit, out + k, 1);
    }
}

bool agc::follow_power(float energy, float noise)
{
    const bool first = d_intervals == 0;
    const float gain = d_gain;
    const auto passed = static_cast<double>(simd::update_interval - d_blanked);
    if (!end_interval(energy / (symbol_energy * (1 + d_noise)), power_memory)) {
        return false;
    }
    if (!d_automatic) {
        return true;
    }
    d_gain *= std::sqrt((1 + noise) / (1 + std::exchange(d_noise, noise)));
    if (d_presumed) {
        if (!first) {
            d_input_energy += energy / (double{ gain } * gain) * simd::update_interval;
            d_input_count += passed;
        }
        if (d_input_count >= longest_presumption || !presumption_stands()) {
            d_presumed.reset();
        }
        d_gain = d_presumed.value_or(measured_gain());
    }
    return true;
}

bool agc::follow_decisions(float amplitude, float noise)
{
    d_presumed.reset();
    d_noise = noise;
    if (end_interval(amplitude * amplitude, decision_memory)) {
        return true;
    }
    presume_gain(); // the signal may well come back as it was
    return false;
}

bool agc::end_interval(float power_ratio, float memory)
{
    const size_t blanked = std::exchange(d_blanked, 0);
    const bool present = blanked <= simd::update_interval / 2;
    if (!d_automatic) {
        return present;
    }
    if (!present || !(power_ratio > 1 / level_jump && power_ratio < level_jump)) {
        restart();
        return false;
    }
    // Blanked samples say nothing of the level.
    const float passed = 1 - static_cast<float>(blanked) / simd::update_interval;
    const float error = power_ratio / passed - 1;
    d_recent_error += (error - d_recent_error) / recent_level_memory;
    d_intervals =
        std::min(d_intervals + 1,
                 std::abs(d_recent_error) > level_drift ? short_level_memory : memory);
    if (d_intervals > 1) {
        d_gain /= std::sqrt(1 + error / d_intervals);
    }
    return true;
}

} // namespace gr::poltrack::dsp
