// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/acquisition/carrier_path.h"

#include "dsp/estimate/band_edges.h"
#include "dsp/estimate/chirp.h"
#include "dsp/estimate/local_mean.h"
#include "dsp/simd/array_kernels.h"

#include <numeric>

namespace gr::poltrack::dsp {
namespace {

constexpr size_t spans_a_block = equalizer_block / carrier_path::phase_span;

//! The phases of phasors, each within half a cycle of the one before.
std::vector<double> unwrapped(const std::vector<sample>& phasors)
{
    std::vector<double> phases;
    double phase = 0;
    for (const sample phasor : phasors) {
        phase += std::remainder(std::arg(phasor) - phase, 2 * pi);
        phases.push_back(phase);
    }
    return phases;
}

std::vector<sample> span_sums(const std::vector<sample>& values)
{
    std::vector<sample> sums(values.size() / carrier_path::phase_span);
    for (size_t k = 0; k < values.size(); ++k) {
        sums[k / carrier_path::phase_span] += values[k];
    }
    return sums;
}

//! The smoothed tone of X against that of Y, in each span.
std::vector<sample> beats_of(const std::vector<std::vector<sample>>& tones)
{
    std::vector<sample> beats = local_mean(span_sums(tones[0]));
    const std::vector<sample> in_y = local_mean(span_sums(tones[1]));
    for (size_t i = 0; i < beats.size(); ++i) {
        beats[i] *= std::conj(in_y[i]);
    }
    return beats;
}

//! Their steady rotation in cycles a symbol, or 0 if a slow drift explains them as well.
double steady_beat(const std::vector<sample>& beats)
{
    constexpr size_t fewest_blocks = 8;
    constexpr double plain_ratio = 1.5;
    std::vector<std::complex<double>> sums(beats.size() / spans_a_block);
    if (sums.size() < fewest_blocks) {
        return 0;
    }
    for (size_t i = 0; i < beats.size(); ++i) {
        sums[i / spans_a_block] += beats[i];
    }
    const phasor_fit fit = fit_rotation(sums);
    const std::complex<double> still =
        std::accumulate(sums.begin(), sums.end(), std::complex<double>());
    return std::abs(fit.sum) > plain_ratio * std::abs(still) ? fit.step / equalizer_block
                                                             : 0;
}

} // namespace

carrier_path::carrier_path(size_t symbols, double split)
    : d_split(split),
      d_phases(symbols / phase_span),
      d_rotations(symbols / equalizer_block, identity)
{
}

void carrier_path::follow_harmonics(std::vector<std::vector<sample>> tones,
                                    unsigned harmonic)
{
    const auto take_out = [&](double split) {
        const dual_out both{ tones[0].data(), tones[1].data() };
        turn_apart(0, -2 * pi * split * harmonic, both, both, tones[0].size());
    };
    if (tones.size() == 2 && d_split != 0) {
        take_out(d_split);
    }
    std::vector<sample> beats =
        tones.size() == 2 ? beats_of(tones) : std::vector<sample>{};
    if (const double more = steady_beat(beats) / (2 * harmonic); more != 0) {
        take_out(more);
        d_split += more;
        beats = beats_of(tones);
    }
    std::vector<sample> common = span_sums(tones[0]);
    if (tones.size() == 2) {
        const std::vector<sample> in_y = span_sums(tones[1]);
        constexpr double memories_a_record = 12;
        const std::vector<double> lead = unwrapped(
            local_mean(beats, 1, static_cast<double>(beats.size()) / memories_a_record));
        for (size_t i = 0; i < common.size(); ++i) {
            const sample half = unit_phasor(lead[i] / 2);
            common[i] = common[i] * std::conj(half) + in_y[i] * half;
        }
        for (size_t b = 0; b < d_rotations.size(); ++b) {
            const double angle =
                lead[b * spans_a_block + spans_a_block / 2] / (2 * harmonic);
            d_rotations[b] = diagonal(unit_phasor(-angle), unit_phasor(angle));
        }
    }
    d_phases = unwrapped(local_mean(common));
    for (double& phase : d_phases) {
        phase /= harmonic;
    }
}

void carrier_path::follow_equalizers(const std::vector<jones>& equalizers,
                                     size_t interval)
{
    std::vector<sample> determinants(equalizers.size());
    std::transform(
        equalizers.begin(), equalizers.end(), determinants.begin(), determinant);
    const std::vector<double> doubled = unwrapped(determinants);
    const size_t last = equalizers.size() - 1;
    for (size_t i = 0; i < d_phases.size(); ++i) {
        const size_t middle = i * phase_span + phase_span / 2;
        const double before = doubled[std::min(middle / interval, last)];
        const double after = doubled[std::min(middle / interval + 1, last)];
        const double share =
            static_cast<double>(middle % interval) / static_cast<double>(interval);
        d_phases[i] = -(before + share * (after - before)) / 2;
    }
    for (size_t b = 0; b < d_rotations.size(); ++b) {
        const size_t i =
            std::min((b * equalizer_block + equalizer_block / 2) / interval, last);
        d_rotations[b] =
            nearest_unitary(scaled(equalizers[i], unit_phasor(-doubled[i] / 2)));
    }
    d_scale = identity;
}

void carrier_path::level(dual_in in, dual_out out) const
{
    for (size_t i = 0; i < d_phases.size(); ++i) {
        const auto gain = static_cast<float>(d_levels ? std::exp((*d_levels)[i]) : 1);
        simd::transform(scaled(identity, gain),
                        in + i * phase_span,
                        out + i * phase_span,
                        phase_span);
    }
}

std::optional<moving_level> carrier_path::opening_level() const
{
    static_assert(moving_level::span == phase_span);
    // The rate is that over so many spans to either side of the last one.
    constexpr size_t rate_reach = 8;
    // Noise that varies moves the path this far too. A tracker finds so little by itself.
    constexpr double least_swing = 0.05;
    if (!d_levels || d_levels->size() <= 2 * rate_reach) {
        return std::nullopt;
    }
    const std::vector<double>& levels = *d_levels;
    if (const auto [lowest, highest] = std::minmax_element(levels.begin(), levels.end());
        *highest - *lowest < least_swing) {
        return std::nullopt;
    }
    const size_t last =
        std::min(moving_level::longest / phase_span, levels.size() - 1 - rate_reach);
    const double a_span =
        (levels[last + rate_reach] - levels[last - rate_reach]) / (2 * rate_reach);
    moving_level level{ a_span / phase_span };
    for (size_t i = 0; i <= last; ++i) {
        level.gains.push_back(static_cast<float>(
            std::exp(levels[i] - levels[last] + a_span * static_cast<double>(last - i))));
    }
    return level;
}

jones carrier_path::unsplit_matrix_at(size_t symbol) const
{
    return scaled(
        product(d_scale, d_rotations[symbol / equalizer_block]),
        sample(std::polar(d_levels ? std::exp((*d_levels)[symbol / phase_span]) : 1,
                          -d_phases[symbol / phase_span])));
}

jones carrier_path::matrix_at(size_t symbol) const
{
    const sample apart = unit_phasor(-2 * pi * d_split * static_cast<double>(symbol));
    return product(diagonal(apart, std::conj(apart)), unsplit_matrix_at(symbol));
}

void carrier_path::undo(dual_in in, dual_out out) const
{
    const size_t n = d_phases.size() * phase_span;
    for (size_t k = 0; k < n; k += phase_span) {
        simd::transform(unsplit_matrix_at(k), in + k, out + k, phase_span);
    }
    if (d_split != 0) {
        turn_apart(0, -2 * pi * d_split, out, out, n);
    }
}

void carrier_path::redo(dual_in in, dual_out out) const
{
    const size_t n = d_phases.size() * phase_span;
    if (d_split != 0) {
        turn_apart(0, 2 * pi * d_split, in, out, n);
        in = out;
    }
    for (size_t k = 0; k < n; k += phase_span) {
        simd::transform(inverse(unsplit_matrix_at(k)), in + k, out + k, phase_span);
    }
}

void carrier_path::learn_level(const std::vector<double>& steps)
{
    std::vector<double> measured = steps;
    if (d_levels) {
        std::transform(steps.begin(),
                       steps.end(),
                       d_levels->begin(),
                       measured.begin(),
                       std::plus<>());
    }
    d_levels = moving_mean(measured);
}

void carrier_path::learn(dual_in y,
                         dual_in errors,
                         float phase_curvature,
                         float sop_curvature)
{
    // A rotation is learnt as it stands before X and Y turn apart.
    std::array<dual_record, 2> unsplit;
    for (size_t i = 0; d_split != 0 && i < unsplit.size(); ++i) {
        dual_in& series = i == 0 ? y : errors;
        unsplit[i] = dual_record(d_phases.size() * phase_span);
        turn_apart(0, 2 * pi * d_split, series, unsplit[i].data(), unsplit[i].size());
        series = unsplit[i].data();
    }
    // The steady rate is left out of the smoothing, which would bend it at the ends.
    const double rate = 2 * pi * offset() * phase_span;
    std::vector<sample> measured(d_phases.size());
    std::vector<double> level_steps(d_phases.size());
    std::vector<pauli_vector> steps(d_rotations.size());
    pauli_vector mean_step{};
    for (size_t i = 0; i < d_phases.size(); ++i) {
        const jones sums =
            simd::outer_sum(errors + i * phase_span, y + i * phase_span, phase_span);
        measured[i] = static_cast<float>(d_phases[i] - rate * static_cast<double>(i)) -
                      trace(sums).imag() / (phase_span * phase_curvature);
        level_steps[i] = trace(sums).real() / (phase_span * phase_curvature);
        const auto [a, b, c] =
            scaled(hermitian_parts(scaled(sums, sample(0, -2))), 1.0F / equalizer_block);
        const pauli_vector step{ a / phase_curvature,
                                 b / sop_curvature,
                                 c / sop_curvature };
        steps[i / spans_a_block] = plus(steps[i / spans_a_block], step);
        mean_step = plus(mean_step, step, 1 / static_cast<float>(steps.size()));
    }
    learn_level(level_steps);
    const std::vector<sample> smooth = local_mean(measured);
    for (size_t i = 0; i < d_phases.size(); ++i) {
        d_phases[i] = smooth[i].real() + rate * static_cast<double>(i);
    }
    if (sop_curvature <= 0) {
        return;
    }
    const jones frame = nearest_unitary(d_scale);
    std::vector<sample> entries;
    for (size_t b = 0; b < steps.size(); ++b) {
        const jones step = product(
            adjoint(frame), product(sop_rotation(plus(steps[b], mean_step, -1)), frame));
        const jones rotation = product(step, d_rotations[b]);
        entries.insert(entries.end(), rotation.begin(), rotation.end());
    }
    entries = local_mean(entries, 4);
    for (size_t b = 0; b < steps.size(); ++b) {
        std::copy_n(&entries[4 * b], 4, d_rotations[b].begin());
        d_rotations[b] = nearest_unitary(d_rotations[b]);
    }
}

double carrier_path::offset() const
{
    return (d_phases.back() - d_phases.front()) /
           (2 * pi * phase_span * static_cast<double>(d_phases.size() - 1));
}

} // namespace gr::poltrack::dsp
