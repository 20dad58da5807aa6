// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/equalizer/decision_monitor.h"

#include "dsp/core/pauli.h"

#include "dsp/simd/array_kernels.h"

namespace gr::poltrack::dsp {
namespace {

// A block counts for lock if it has this share of the evidence that a locked one should
// have.
constexpr double evidence_share = 0.25;

// In nats. It stands for the evidence of a block that is plainly of one kind or the
// other.
constexpr double plain_evidence = 10;

// A block with this many times the usual noise has a glitch or a step of the level, and
// its moments say nothing of the format.
constexpr float disturbed_noise_ratio = 1.5F;

// Slopes and noise are means over this many blocks.
constexpr float monitor_memory = 12;

} // namespace

void decision_monitor::start(const equalizer_solution& solution)
{
    d_noisiest_level =
        solution.pilots ? d_design->densities.size() - 1 : noisiest_locked_level + 1;
    for (size_t p = 0; p < 2; ++p) {
        d_levels[p] =
            static_cast<double>(std::min(solution.noise_levels[p], d_noisiest_level));
    }
    d_slopes.fill(1);
    d_noise = {};
    d_moments = {};
    d_false_lock.start();
    d_blocks = 0;
    d_until_try = 1;
}

std::array<size_t, 2> decision_monitor::noise_levels() const
{
    return { static_cast<size_t>(std::lround(d_levels[0])),
             static_cast<size_t>(std::lround(d_levels[1])) };
}

bool decision_monitor::looks_calm(dual_in symbols) const
{
    constexpr size_t glance = 32;
    const std::array<size_t, 2> levels = noise_levels();
    double evidence = 0;
    for (size_t p = 0; p < d_design->polarizations; ++p) {
        evidence +=
            d_design->densities[levels[p]].rough_phase_evidence(symbols[p], glance);
    }
    return evidence > 0;
}

void decision_monitor::errors_of(dual_in symbols,
                                 dual_out errors,
                                 const pilot_schedule* pilots,
                                 int64_t first) const
{
    for (size_t p = 0; p < d_design->polarizations; ++p) {
        pilot_row{ pilots, p, first }.evaluate(d_design->densities[noise_levels()[p]],
                                               symbols[p],
                                               1,
                                               errors[p],
                                               equalizer_block);
    }
    // A step on errors that are mostly noise had better fall short.
    constexpr float least_slope = 0.5F;
    simd::transform(diagonal(1 / std::max(d_slopes[0], least_slope),
                             1 / std::max(d_slopes[1], least_slope)),
                    errors,
                    errors,
                    equalizer_block);
}

// At a noise level far too high, the gradient is too flat to lead back soon, as it must
// after a fade.
void decision_monitor::try_less_noise(dual_in symbols,
                                      const std::array<float, 2>& energies)
{
    constexpr size_t leap = 3; // levels
    constexpr double plain_nats = 6;
    constexpr size_t blocks_a_try = 4;
    if (--d_until_try > 0) {
        return;
    }
    d_until_try = blocks_a_try;
    const std::array<size_t, 2> levels = noise_levels();
    for (size_t p = 0; p < d_design->polarizations; ++p) {
        const auto contrast_at = [&](size_t level) {
            const symbol_density& density = d_design->densities[level];
            // The contrast is against a Gaussian of the density's own power.

            return density.rough_contrast(symbols[p], equalizer_block) -
                   energies[p] / (1 + density.noise()) -
                   equalizer_block * std::log(1 + density.noise());
        };
        if (levels[p] >= leap &&
            contrast_at(levels[p] - leap) > contrast_at(levels[p]) + plain_nats) {
            d_levels[p] = static_cast<double>(levels[p] - leap);
            d_blocks = std::min(d_blocks, 1.0F);
            d_until_try = 1;
        }
    }
}

double decision_monitor::observe(dual_in symbols,
                                 dual_out errors,
                                 bool holds,
                                 const pilot_schedule* pilots,
                                 int64_t first)
{
    constexpr double n = equalizer_block;
    const std::array<float, 2> energies = simd::energies(symbols, equalizer_block);
    if (pilots == nullptr) {
        try_less_noise(symbols, energies);
    }
    const std::array<size_t, 2> levels = noise_levels();
    double support = plain_evidence; // of the weaker polarization
    bool ordinary = true;
    float noise_in_x = 0;
    for (size_t p = 0; p < d_design->polarizations; ++p) {
        const symbol_density& density = d_design->densities[levels[p]];
        const soft_statistics sums = pilot_row{ pilots, p, first }.evaluate(
            density, symbols[p], 1, errors[p], equalizer_block);
        const bool present =
            pilots != nullptr || (energies[p] > 0.3 * n && energies[p] < 5 * n);
        const double surplus =
            pilots != nullptr
                ? plain_evidence
                : sums.phase_evidence - evidence_share * density.information() * n;
        const bool too_noisy = pilots == nullptr &&
                               d_levels[p] > noisiest_locked_level + (holds ? 0.9 : 0.5);
        support = std::min(support,
                           present && !too_noisy ? surplus
                                                 : std::min(-plain_evidence, surplus));
        if (!present) {
            continue;
        }
        if (pilots == nullptr) {
            support =
                std::min(support,
                         d_false_lock.observe(
                             p, density, symbols[p], equalizer_block, sums.contrast));
        }
        // This is the likelihood's gradient in the log of the noise power. A level is
        // 0.35 of that.
        const double gradient = (sums.error_energy / density.noise() - sums.slope) / n;
        const bool sudden = surplus < -plain_evidence;
        d_levels[p] =
            std::clamp(d_levels[p] + (sudden ? 2 : std::clamp(0.5 * gradient, -0.3, 0.3)),
                       0.0,
                       static_cast<double>(d_noisiest_level));
        if (surplus > 0 || d_blocks == 0) {
            // The first block may hold pulses that an edge has cut, so the second starts
            // anew.
            const float weight = 1 / std::clamp(d_blocks, 1.0F, monitor_memory);
            // By Fisher's identity the slope is also this, which varies far less from
            // block to block.
            const double slope =
                levels[p] > 0 ? sums.error_energy / density.noise() : sums.slope;
            // Where decisions are uncertain, this is the mean of |y - point|^2 over the
            // points' posterior, which lies between the ladder's level and the true
            // noise.
            const auto noise = static_cast<float>(
                levels[p] > 0 ? density.noise() * std::max(1 + gradient, 0.0)
                              : sums.error_energy / std::max(slope, 1.0));
            ordinary =
                ordinary && d_blocks > 0 && noise < disturbed_noise_ratio * d_noise[p];
            noise_in_x = p == 0 ? noise : noise_in_x;
            d_noise[p] += weight * (noise - d_noise[p]);
            d_slopes[p] +=
                weight * (std::clamp(static_cast<float>(slope / n) - noise / (1 + noise),
                                     0.1F,
                                     1.0F) -
                          d_slopes[p]);
        }
    }
    if (support > 0 && ordinary) {
        d_moments.add(symbols.x, equalizer_block, noise_in_x, 1 - 1 / monitor_memory);
    }
    d_blocks = std::min(d_blocks + 1, monitor_memory);
    return support;
}

} // namespace gr::poltrack::dsp
