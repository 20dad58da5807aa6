// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/equalizer/sop_feedback.h"

#include "dsp/simd/array_kernels.h"
#include "dsp/stages/filter_design.h"

namespace gr::poltrack::dsp {
namespace {

// A rotation that makes less PMD than this, in symbols a radian, is neither seen nor
// harmful.
constexpr float least_sensitivity = 0.04F;

pauli_vector cross(const pauli_vector& a, const pauli_vector& b)
{
    return { a[1] * b[2] - a[2] * b[1],
             a[2] * b[0] - a[0] * b[2],
             a[0] * b[1] - a[1] * b[0] };
}

float overlap(const jones& a, const jones& b)
{
    return trace(product(a, adjoint(b))).real() / 2;
}

//! What each Pauli matrix at the filter's input amounts to at its output, at one
//! frequency.
std::array<jones, 3>
seen_at_output(const butterfly_taps& taps, double frequency, double rolloff)
{
    // Two frequencies fold onto this one, and the filter is matched to the channel at
    // each.
    std::array<jones, 3> seen{};
    jones gain{};
    for (const double alias : { frequency, frequency - std::copysign(1.0, frequency) }) {
        const auto passed = static_cast<float>(root_raised_cosine(alias, rolloff));
        if (passed > 1e-3F) {
            const jones response = scaled(taps.response(alias), passed);
            gain = plus(gain, product(response, adjoint(response)));
            for (size_t axis = 0; axis < 3; ++axis) {
                seen[axis] =
                    plus(seen[axis],
                         product(response, product(pauli[axis], adjoint(response))));
            }
        }
    }
    const jones back = inverse(gain);
    for (jones& matrix : seen) {
        const jones any = product(matrix, back);
        matrix = scaled(plus(any, adjoint(any)), 0.5F);
    }
    return seen;
}

} // namespace

void sop_feedback::start(const butterfly_taps& taps)
{
    study(taps);
    d_pending = {};
}

void sop_feedback::study(const butterfly_taps& taps)
{
    constexpr int frequencies = 12;
    std::array<std::array<jones, 3>, greatest_pmd_lag + 1> terms{}; // [lag][axis]
    std::array<float, 3> powers{};
    for (int i = 0; i < frequencies; ++i) {
        const double frequency = (i + 0.5) / frequencies - 0.5;
        const std::array<jones, 3> seen = seen_at_output(taps, frequency, d_rolloff);
        const sample step = unit_phasor(-2 * pi * frequency);
        for (size_t axis = 0; axis < 3; ++axis) {
            powers[axis] += overlap(seen[axis], seen[axis]) / frequencies;
            sample weight(0, 1.0F / frequencies);
            for (auto& term : terms) {
                term[axis] = plus(term[axis], seen[axis], weight);
                weight *= step;
            }
        }
    }
    d_sensitivity = 0;
    for (size_t axis = 0; axis < 3; ++axis) {
        d_output_rotations[axis] = hermitian_parts(scaled(terms[0][axis], sample(0, -1)));
        const float interference =
            (powers[axis] - overlap(terms[0][axis], terms[0][axis])) / 2;
        d_sensitivity = std::max(d_sensitivity, std::sqrt(std::max(interference, 0.0F)));
    }
    const auto* strongest = std::max_element(
        terms.begin() + 1, terms.end(), [](const auto& a, const auto& b) {
            return energy(a[0]) + energy(a[1]) + energy(a[2]) <
                   energy(b[0]) + energy(b[1]) + energy(b[2]);
        });
    d_signatures = *strongest;
    d_lag = static_cast<size_t>(strongest - terms.begin());
    d_unstudied = 0;
}

// This is regularized least squares, solved by Cramer's rule.
pauli_vector sop_feedback::angles_behind(const jones& error) const
{
    if (!(d_sensitivity > least_sensitivity)) {
        return {};
    }
    const float floor =
        0.05F * d_sensitivity * d_sensitivity + least_sensitivity * least_sensitivity;
    std::array<pauli_vector, 3> rows{};
    pauli_vector right{};
    for (size_t i = 0; i < 3; ++i) {
        for (size_t j = 0; j < 3; ++j) {
            rows[i][j] = overlap(d_signatures[i], d_signatures[j]) + (i == j ? floor : 0);
        }
        right[i] = overlap(d_signatures[i], error);
    }
    const pauli_vector numerators{ dot(right, cross(rows[1], rows[2])),
                                   dot(right, cross(rows[2], rows[0])),
                                   dot(right, cross(rows[0], rows[1])) };
    return scaled(numerators, 1 / dot(rows[0], cross(rows[1], rows[2])));
}

void sop_feedback::learn(const jones& error, float gain, float rate_gain)
{
    // A rate that nothing confirms fades, a hundred times slower than it is learnt.
    const pauli_vector angles = angles_behind(error);
    d_pending = plus(d_pending, angles, -gain);
    d_rate = plus(scaled(d_rate, 1 - gain / 400), angles, -rate_gain);
}

void sop_feedback::advance(butterfly_taps& taps, float symbols)
{
    constexpr float harmless_delay = 0.001F; // It leaves -55 dB of interference.
    constexpr float stale_angle = 0.1F;
    if (!(d_sensitivity > least_sensitivity)) {
        return;
    }
    d_pending = plus(d_pending, d_rate, symbols);
    if (length(d_pending) * d_sensitivity < harmless_delay) {
        return;
    }
    // Long moves go in steps, as the output's rotation is known to first order only.
    const auto steps =
        static_cast<int>(std::min(length(d_pending) / stale_angle, 50.0F)) + 1;
    const pauli_vector step = scaled(d_pending, 1 / static_cast<float>(steps));
    for (int i = 0; i < steps; ++i) {
        pauli_vector back{};
        for (size_t axis = 0; axis < 3; ++axis) {
            back = plus(back, d_output_rotations[axis], -step[axis]);
        }
        taps.multiply(sop_rotation(back), sop_rotation(step));
        if ((d_unstudied += length(step)) > stale_angle) {
            study(taps);
        }
    }
    d_pending = {};
}

void polarization_combiner::follow(dual_in samples, butterfly_taps& taps)
{
    constexpr float gain = 0.4F;
    const pauli_vector axis =
        hermitian_parts(simd::outer_sum(samples, samples, 2 * equalizer_block));
    const pauli_vector now = scaled(axis, 1 / (length(axis) + 1e-30F));
    const pauli_vector next = plus(scaled(d_stokes, 1 - gain), now, gain);
    const pauli_vector unit = scaled(next, 1 / (length(next) + 1e-30F));
    // An angle on the sphere is twice that of the field.
    taps.multiply(identity, sop_rotation(scaled(cross(d_stokes, unit), 0.5F)));
    d_stokes = unit;
}

} // namespace gr::poltrack::dsp
