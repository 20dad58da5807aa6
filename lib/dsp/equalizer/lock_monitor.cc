// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/equalizer/lock_monitor.h"

#include "dsp/simd/array_kernels.h"

namespace gr::poltrack::dsp {
namespace {

// A block counts for lock if it has this share of the evidence that a locked one should
// have.
constexpr double evidence_share = 0.25;

// In nats. The state changes at the first, and one block adds no more than the second. So
// three blocks must agree, which gives the noise level time to follow a sudden change.
constexpr double decisive_doubt = 28;
constexpr double greatest_doubt_a_block = 10;

// Slopes and noise are means over this many blocks.
constexpr float monitor_memory = 12;

} // namespace

void lock_monitor::start(const equalizer_solution& solution, bool locked)
{
    d_noisiest_level =
        solution.pilots ? d_design->densities.size() - 1 : noisiest_locked_level + 1;
    for (size_t p = 0; p < 2; ++p) {
        d_levels[p] =
            static_cast<double>(std::min(solution.noise_levels[p], d_noisiest_level));
    }
    d_slopes.fill(1);
    d_noise = {};
    d_doubt = 0;
    d_locked = locked;
    d_first = true;
}

std::array<size_t, 2> lock_monitor::noise_levels() const
{
    return { static_cast<size_t>(std::lround(d_levels[0])),
             static_cast<size_t>(std::lround(d_levels[1])) };
}

float lock_monitor::noise() const { return std::max(d_noise[0], d_noise[1]); }

bool lock_monitor::observe(dual_in symbols,
                           dual_out errors,
                           bool vetoed,
                           const pilot_schedule* pilots,
                           int64_t first)
{
    constexpr double n = equalizer_block;
    const std::array<float, 2> energies = simd::energies(symbols, equalizer_block);
    const std::array<size_t, 2> levels = noise_levels();
    double support = greatest_doubt_a_block; // of the weaker polarization
    for (size_t p = 0; p < d_design->polarizations; ++p) {
        const symbol_density& density = d_design->densities[levels[p]];
        const soft_statistics sums = pilot_row{ pilots, p, first }.evaluate(
            density, symbols[p], 1, errors[p], equalizer_block);
        const bool present =
            pilots != nullptr || (energies[p] > 0.3 * n && energies[p] < 5 * n);
        const double surplus =
            pilots != nullptr
                ? greatest_doubt_a_block
                : sums.phase_evidence - evidence_share * density.information() * n;
        const bool too_noisy =
            pilots == nullptr &&
            d_levels[p] > noisiest_locked_level + (d_locked ? 0.9 : 0.5);
        support =
            std::min(support, present && !too_noisy ? surplus : -greatest_doubt_a_block);
        if (!present) {
            continue;
        }
        // This is the likelihood's gradient in the log of the noise power. A level is
        // 0.35 of that.
        const double gradient = (sums.error_energy / density.noise() - sums.slope) / n;
        const bool sudden = surplus < -greatest_doubt_a_block;
        d_levels[p] =
            std::clamp(d_levels[p] + (sudden ? 2 : std::clamp(0.5 * gradient, -0.3, 0.3)),
                       0.0,
                       static_cast<double>(d_noisiest_level));
        if (surplus > 0 || d_first) {
            const float weight = d_first ? 1 : 1 / monitor_memory;
            // By Fisher's identity the slope is also this, which varies far less from
            // block to block.
            const double slope =
                levels[p] > 0 ? sums.error_energy / density.noise() : sums.slope;
            const auto noise =
                static_cast<float>(sums.error_energy / std::max(slope, 1.0));
            d_noise[p] += weight * (noise - d_noise[p]);
            d_slopes[p] +=
                weight * (std::clamp(static_cast<float>(slope / n) - noise / (1 + noise),
                                     0.1F,
                                     1.0F) -
                          d_slopes[p]);
        }
    }
    d_first = false;
    const bool follows_format = support > 0;
    support =
        vetoed ? -greatest_doubt_a_block : std::max(support, -greatest_doubt_a_block);
    d_doubt = std::max(d_doubt + (d_locked ? -support : support), 0.0);
    if (d_doubt > decisive_doubt) {
        d_locked = !d_locked;
        d_doubt = 0;
    }
    return follows_format;
}

} // namespace gr::poltrack::dsp
