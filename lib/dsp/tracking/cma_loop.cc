// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/tracking/cma_loop.h"

#include "dsp/core/checks.h"
#include "dsp/modem/formats.h"
#include "dsp/modem/modulus.h"

namespace gr::poltrack::dsp {
namespace {

// A blind start separates X and Y on one ring. Each finer set of rings only refines that.
constexpr size_t first_set_symbols = 4000;
constexpr size_t later_set_symbols = 400;

// The sine of the angle between the two rows. The inverse of 10 dB of loss has 0.57 or
// more.
constexpr float least_separation = 0.4F;

// Rings that are not the format's own are a noisy target. So the step falls by these
// factors once the first half of the first set has found the solution.
constexpr float first_settling_factor = 0.2F;
constexpr float later_settling_factor = 0.1F;

// The largest step allowed is 2.5 times the largest that the paper uses.
constexpr double max_cma_step = 0.1;

// The update is cubic in the output, so from 27 dB above the signal it only runs away.
constexpr float runaway_energy = 1e3F;

// With this many bins of power, few hold more than one boundary between rings.
constexpr int power_bins = 1024;

} // namespace

cma_loop::rings::rings(std::vector<float> powers)
    : d_powers(std::move(powers)),
      d_lowest_in_bin(power_bins),
      d_bins_per_power((power_bins - 1) / d_powers.back())
{
    for (size_t i = 1; i < d_powers.size(); ++i) {
        d_upper_bounds.push_back(
            std::pow((std::sqrt(d_powers[i - 1]) + std::sqrt(d_powers[i])) / 2, 2.0F));
    }
    d_upper_bounds.push_back(std::numeric_limits<float>::infinity());
    for (size_t bin = 0; bin < d_lowest_in_bin.size(); ++bin) {
        const auto ring = std::lower_bound(d_upper_bounds.begin(),
                                           d_upper_bounds.end(),
                                           static_cast<float>(bin) / d_bins_per_power);
        d_lowest_in_bin[bin] = static_cast<uint32_t>(ring - d_upper_bounds.begin());
    }
}

float cma_loop::rings::nearest(float power) const
{
    uint32_t ring = d_lowest_in_bin[std::min(static_cast<int>(power * d_bins_per_power),
                                             power_bins - 1)];
    while (power > d_upper_bounds[ring]) {
        ++ring;
    }
    return d_powers[ring];
}

cma_loop::cma_loop(const constellation::sptr& format, std::optional<double> step)
    : d_default_step(settings_for(*format).cma_step / (symbol_energy * symbol_energy)),
      d_switched(is_switched(*format))
{
    set_step(step);
    const std::vector<float> powers = ring_powers(*format);
    // As many radii as QPSK has, then 16-QAM, then 64-QAM.
    for (const size_t count : { 1, 3, 9 }) {
        if (count < powers.size() && !d_switched) {
            d_ring_sets.emplace_back(coarse_powers(format, count));
        }
    }
    d_ring_sets.emplace_back(powers);
}

void cma_loop::set_step(std::optional<double> step)
{
    d_step = check_range("step", step.value_or(d_default_step), 0.0, max_cma_step);
}

size_t cma_loop::convergence_length() const
{
    return d_restarted_at + first_set_symbols +
           (d_ring_sets.size() - 1) * later_set_symbols;
}

void cma_loop::begin_interval(lock_state now, size_t elapsed)
{
    if (elapsed == 0) {
        d_restarted_at = 0;
    }
    const float row_x = std::norm(d_taps[0]) + std::norm(d_taps[1]);
    const float row_y = std::norm(d_taps[2]) + std::norm(d_taps[3]);
    if (!(std::norm(determinant(d_taps)) >
          least_separation * least_separation * row_x * row_y)) {
        escape_singularity();
        d_restarted_at = elapsed;
    }
    const size_t age = elapsed - d_restarted_at;
    d_ring_set = d_ring_sets.size() - 1;
    if (now == lock_state::converging) {
        d_ring_set =
            age < first_set_symbols
                ? 0
                : std::min(d_ring_set, 1 + (age - first_set_symbols) / later_set_symbols);
    }
    const bool settling =
        d_ring_set + 1 < d_ring_sets.size() && age >= first_set_symbols / 2;
    d_step_factor =
        !settling ? 1.0F
                  : (d_ring_set == 0 ? first_settling_factor : later_settling_factor);
}

// Both outputs have found one polarization. The other is about orthogonal to it.
void cma_loop::escape_singularity()
{
    const float length = std::sqrt(std::norm(d_taps[0]) + std::norm(d_taps[1]));
    d_taps =
        std::isnormal(length)
            ? scaled(
                  { d_taps[0], d_taps[1], -std::conj(d_taps[1]), std::conj(d_taps[0]) },
                  1 / length)
            : identity;
}

void cma_loop::run(
    slicer& /*format*/, dual_in in, dual_out out, jones* equalizers, size_t n)
{
    const rings& targets = d_ring_sets[d_ring_set];
    const float mu = d_step_factor * static_cast<float>(d_step);
    jones w = d_taps;
    for (size_t k = 0; k < n; ++k) {
        const point r{ in.x[k], in.y[k] };
        point y = product(w, r);
        if (!(std::norm(y[0]) + std::norm(y[1]) < runaway_energy)) {
            w = identity;
            y = r;
        }
        out.x[k] = y[0];
        out.y[k] = y[1];
        if (equalizers != nullptr) {
            equalizers[k] = w;
        }
        const float power_x = std::norm(y[0]);
        const float power_y = std::norm(y[1]);
        const float error_x =
            (d_switched ? symbol_energy - 2 * power_y : targets.nearest(power_x)) -
            power_x;
        const float error_y =
            (d_switched ? symbol_energy - 2 * power_x : targets.nearest(power_y)) -
            power_y;
        w[0] += error_x * (mu * y[0] * std::conj(r[0]));
        w[1] += error_x * (mu * y[0] * std::conj(r[1]));
        w[2] += error_y * (mu * y[1] * std::conj(r[0]));
        w[3] += error_y * (mu * y[1] * std::conj(r[1]));
    }
    d_taps = w;
}

} // namespace gr::poltrack::dsp
