// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/estimate/noise_estimator.h"

namespace gr::poltrack::dsp {
namespace {

// Fewer symbols than this give a worse estimate than the first guess.
constexpr size_t first_estimate_after = 16;

// EM converges slowly where many decisions are wrong, so the start takes several steps.
constexpr int starting_steps = 8;

// A step takes 64 symbols of each 1,024, which keeps its cost far below the soft
// bits'. With this weight the estimate scatters by 3 %, and settles in 20,000 symbols.
constexpr size_t symbols_in_step = 64;
constexpr float step_weight = 1.0F / 8;

// An SNR of 60 dB. EM could not leave an estimate of zero.
constexpr float least_estimate = 1e-6F;

// One wild sample must not spoil thousands of soft bits. This energy is 20 dB above Es.
constexpr float outlier_energy = 100 * symbol_energy;

} // namespace

noise_estimator::noise_estimator(const soft_bits& format) : d_wanted(first_estimate_after)
{
    // The first guess is the noise at which Shannon's capacity equals the bits of a
    // label. The BER is then near 3e-2, where soft decoding works.
    d_noise.fill(1 / (std::exp2(static_cast<float>(format.bits_per_symbol()) / 2) - 1));
}

void noise_estimator::add(const soft_bits& format, dual_in symbols, size_t n)
{
    if (d_to_pass > 0) {
        d_to_pass -= n;
        return;
    }
    for (size_t k = 0; k < n; ++k) {
        const float energy = std::norm(symbols.x[k]) + std::norm(symbols.y[k]);
        if (energy > 0 && energy < outlier_energy) {
            copy_symbols(symbols + k, d_symbols.data() + d_held++, 1);
        }
    }
    if (d_held < d_wanted) {
        return;
    }
    for (int i = 0; i < (d_starting ? starting_steps : 1); ++i) {
        step(format, d_starting ? 1 : step_weight);
    }
    d_starting = d_starting && d_wanted < interval;
    if (d_starting) {
        d_wanted *= 2;
    } else {
        d_held = 0;
        d_wanted = symbols_in_step;
        d_to_pass = interval - symbols_in_step;
    }
}

void noise_estimator::step(const soft_bits& format, float weight)
{
    const simd::noise_powers sums =
        simd::expected_errors(format, d_noise, d_symbols.data(), d_held);
    for (size_t p = 0; p < 2; ++p) {
        const float mean = std::max(least_estimate, sums[p] / static_cast<float>(d_held));
        d_noise[p] += weight * (mean - d_noise[p]);
    }
}

} // namespace gr::poltrack::dsp
