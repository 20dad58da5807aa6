// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/tracking/agc.h"

#include "dsp/simd/array_kernels.h"

#include <utility>

namespace gr::poltrack::dsp {
namespace {

// In frames. The power of 256-QAM needs the long average to be right to 0.2 %.
constexpr float power_memory = 256;
constexpr float decision_memory = 12;

// A frame whose power is off by more than this factor starts the measurement afresh.
constexpr float jump = 3;

} // namespace

agc::agc(const constellation& format, bool automatic) : d_automatic(automatic)
{
    set_format(format);
}

void agc::reset()
{
    d_gain = 1;
    d_blanked = 0;
    d_frames = 0;
    d_recent_error = 0;
    d_first_energy = 0;
    d_first_count = 0;
}

void agc::measure(sample x, sample y)
{
    const double energy =
        std::norm(std::complex<double>(x)) + std::norm(std::complex<double>(y));
    if (energy > 1e-30 && energy < 1e30) {
        d_first_energy += energy;
        d_first_count += 1;
        d_gain =
            static_cast<float>(std::sqrt(symbol_energy * d_first_count / d_first_energy));
    }
}

void agc::apply(dual_in in, dual_out out, size_t n)
{
    if (!d_automatic || d_frames > 0) {
        d_blanked += simd::condition(in, d_gain, d_limit, out, n);
        return;
    }
    for (size_t k = 0; k < n; ++k) {
        measure(in.x[k], in.y[k]);
        d_blanked += simd::condition(in + k, d_gain, d_limit, out + k, 1);
    }
}

bool agc::follow_power(float energy)
{
    return end_frame(energy / symbol_energy, power_memory);
}

bool agc::follow_decisions(float amplitude)
{
    return end_frame(amplitude * amplitude, decision_memory);
}

bool agc::end_frame(float power_ratio, float memory)
{
    const size_t blanked = std::exchange(d_blanked, 0);
    const bool present = blanked <= simd::update_interval / 2;
    if (!d_automatic) {
        return present;
    }
    if (!present || !(power_ratio > 1 / jump && power_ratio < jump)) {
        reset();
        return false;
    }
    // Blanked samples say nothing of the level.
    const float kept = 1 - static_cast<float>(blanked) / simd::update_interval;
    // A long average must not sit out a change too small to be a jump.
    d_recent_error += (power_ratio / kept - 1 - d_recent_error) / 8;
    d_frames = std::min(d_frames + 1, std::abs(d_recent_error) > 0.08F ? 4 : memory);
    if (d_frames > 1) {

        d_gain /= std::sqrt(1 + (power_ratio / kept - 1) / d_frames);
    }
    return true;
}

} // namespace gr::poltrack::dsp
