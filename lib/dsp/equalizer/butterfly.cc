// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/equalizer/butterfly.h"

#include "dsp/simd/array_kernels.h"

namespace gr::poltrack::dsp {
namespace {

// The least step leaves a misadjustment of 0.005 dB, and the greatest is as much as the
// tracker's delay in the loop allows.
constexpr float least_tap_step = 0.004F;
constexpr float greatest_tap_step = 0.12F;

// So many blocks are filtered before the errors of the first come back.
constexpr size_t feedback_blocks = 5;

// Half of the band is empty. This share of the power, added there, keeps the steps small.
constexpr double whitener_floor = 0.06;

// The outer taps' gradient is the mean over this many blocks.
constexpr float outer_memory = 48;

float real_inner_product(const jones& a, const jones& b)
{
    return trace(product(a, adjoint(b))).real();
}

} // namespace

butterfly::butterfly(size_t greatest_reach)
    : d_taps(greatest_reach),
      d_window(greatest_reach + 1, 2),
      d_gradient(2 * greatest_reach + 1)
{
}

void butterfly::start(const butterfly_taps& taps,
                      const complex_vector& autocorrelation,
                      size_t fitted_symbols)
{
    d_taps = taps;
    d_autocorrelation = autocorrelation;
    d_autocorrelation.resize(d_gradient.size());
    d_autocorrelation[0] = 1 + whitener_floor;
    d_past_directions.assign(d_gradient.size(), {});
    d_mean_gradient.assign(d_gradient.size(), {});
    // This step leaves as much noise in the taps as the fit did.
    d_step = std::clamp(2.0F * equalizer_block / static_cast<float>(fitted_symbols + 1),
                        least_tap_step,
                        greatest_tap_step);
    d_under_way.clear();
    d_mean_square = 0;
    set_reach(d_taps.reach());
}

void butterfly::set_reach(std::ptrdiff_t reach)
{
    d_taps.set_reach(reach);
    d_whitener = inverse_toeplitz({ d_autocorrelation.begin(),
                                    d_autocorrelation.begin() + 2 * d_taps.reach() + 1 });
}

size_t butterfly::learning_interval() const
{
    return d_step > 0.08F ? 1 : (d_step > 0.025F ? 4 : 16);
}

void butterfly::filter(dual_in samples, dual_out out)
{
    d_window.load(samples, d_taps.reach());
    d_window.filter(&d_taps[0], out);
}

void butterfly::filter_slope(dual_in samples, dual_out out)
{
    const butterfly_taps slope = d_taps.slope();
    d_window.load(samples, slope.reach());
    d_window.filter(&slope[0], out);
}

void butterfly::learn(dual_in samples, dual_in errors)
{
    const std::ptrdiff_t greatest = d_taps.greatest_reach();
    const std::ptrdiff_t reach = d_taps.reach();
    d_window.load(samples, greatest);
    d_window.gradient(errors, &d_gradient[greatest]);
    const auto [in_x, in_y] = simd::energies(samples, 2 * equalizer_block);
    // The stronger input sets the step, which is then stable under any PDL.
    const float energy_of_block = std::max(in_x, in_y) / 2 + 1e-30F;
    for (jones& entry : d_gradient) {
        entry = scaled(entry, 1 / energy_of_block);
    }

    const auto size = static_cast<size_t>(2 * reach + 1);
    std::vector<jones> direction(size);
    // The whitener is Hermitian, so a column of it is the conjugate of that row.
    for (size_t j = 0; j < size; ++j) {
        simd::add_multiples(&d_whitener[j * size],
                            d_gradient[greatest - reach + j],
                            direction.data(),
                            size);
    }
    for (size_t i = 0; i < size; ++i) {
        // The slight leak bounds the taps where the input has no power.
        jones& tap = d_taps[static_cast<std::ptrdiff_t>(i) - reach];
        tap = plus(scaled(tap, 1 - 1e-4F * d_step), direction[i], d_step);
    }
    tune_step(std::move(direction));
    const auto [error_x, error_y] = simd::energies(errors, equalizer_block);
    watch_outer_taps(error_x + error_y, energy_of_block / equalizer_block);
}

// The best step leaves each gradient uncorrelated with the steps that have taken effect
// before it.
void butterfly::tune_step(std::vector<jones> direction)
{
    constexpr float tuning_rate = 0.06F;
    constexpr float greatest_change = 0.1F;
    const std::ptrdiff_t middle = d_taps.greatest_reach();
    for (; d_under_way.size() > feedback_blocks / learning_interval();
         d_under_way.pop_front()) {
        const std::vector<jones>& oldest = d_under_way.front();
        for (size_t i = 0; i < oldest.size(); ++i) {
            jones& past = d_past_directions[middle - oldest.size() / 2 + i];
            past = plus(oldest[i], past, 1 - d_step);
        }
    }
    const std::ptrdiff_t first = middle - d_taps.reach();
    float square = 0;
    float correlation = 0;
    for (size_t i = 0; i < direction.size(); ++i) {
        square += real_inner_product(d_gradient[first + i], direction[i]);
        correlation +=
            real_inner_product(d_gradient[first + i], d_past_directions[first + i]);
    }
    d_under_way.push_back(std::move(direction));
    d_mean_square += (square - d_mean_square) / (d_mean_square > 0 ? 8 : 1);
    if (d_mean_square > 0) {
        const float change = std::clamp(
            tuning_rate * correlation / d_mean_square, -greatest_change, greatest_change);
        d_step = std::clamp(d_step * std::exp(change), least_tap_step, greatest_tap_step);
    }
}

void butterfly::watch_outer_taps(float error_energy, float input_power)
{
    // Noise alone passes this many times its mean about once in 1e10 symbols.
    constexpr float significant = 7;
    const float noise = 2 * error_energy /
                        (equalizer_block * equalizer_block * input_power) /
                        (2 * outer_memory);
    const std::ptrdiff_t greatest = d_taps.greatest_reach();
    std::ptrdiff_t needed = d_taps.reach();
    for (std::ptrdiff_t j = -greatest; j <= greatest; ++j) {
        jones& mean = d_mean_gradient[greatest + j];
        mean = plus(scaled(mean, 1 - 1 / outer_memory),
                    d_gradient[greatest + j],
                    1 / outer_memory);
        if (std::abs(j) > d_taps.reach() && energy(mean) > significant * noise) {
            needed = std::max(needed, std::abs(j) + 1);
        }
    }
    if (needed > d_taps.reach()) {
        set_reach(needed);
    }
}

} // namespace gr::poltrack::dsp
