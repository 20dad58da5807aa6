// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/tracking/stokes_loop.h"

#include "dsp/core/checks.h"

#include <set>

namespace gr::poltrack::dsp {
namespace {

// A blind start first finds the S1 axis from moments, then the phase of X against Y by a
// search, and then goes over to decisions.
constexpr size_t moment_symbols = 4000;
constexpr size_t search_symbols = 400;
constexpr size_t settling_symbols = 4000;

// The loop gain falls from the first of these to a twentieth of it while the moments are
// used: it must cross the sphere, and then average out the data. Decisions then pull in
// at the settling gain.
constexpr double first_moment_gain = 0.1;
constexpr double moment_gain_decay = 0.05;
constexpr double settling_gain = 0.03;

// A Stokes vector shows an angle on two axes out of three, with this much more noise.
constexpr double stokes_noise_ratio = 1.5;

// Below the first gain the loop is as good as frozen. Above the second, outer points make
// it unstable.
constexpr double min_stokes_gain = 1e-3;
constexpr double max_stokes_gain = 0.5;

// The table of Stokes vectors is built from every 4D point, up to those of PM-1024-QAM.
// Vectors in one cell of a grid this fine count as one.
constexpr int64_t most_stokes_points = 1 << 20;
constexpr float cells_per_unit = 1e4F;

//! The step that takes out a fraction `gain` of a small error with each symbol.
float step_for(const stokes_moments& moments, double gain)
{
    // Equation (30) has a slope of 8 |s|^2, on two axes out of three.
    return static_cast<float>(gain / (16.0 / 3 * moments.mean_square));
}

simd::steps stokes_steps(const constellation::sptr& format, const step_settings& settings)
{
    simd::steps mu = tracking_steps(format, settings);
    if (!settings.sop_step) {
        const double drift = settings.pol_linewidth / settings.symbol_rate *
                             static_cast<double>(mu.sop_period);
        const double gain =
            kalman_gain(4 * pi * drift * operating_snr(*format) / stokes_noise_ratio);
        mu.sop = step_for(stokes_moments(format),
                          std::clamp(gain, min_stokes_gain, max_stokes_gain));
    }
    return mu;
}

//! Points that differ by a common phase share a Stokes vector.
std::vector<stokes_vector> distinct_stokes(const constellation& format)
{
    check_count(
        "the number of 4D points in format", format.size(), 2, most_stokes_points);
    std::set<std::array<long, 3>> seen;
    std::vector<stokes_vector> vectors;
    for (uint32_t label = 0; label < format.size(); ++label) {
        const stokes_vector s = stokes_of(format[label]);
        if (seen.insert({ std::lround(s[0] * cells_per_unit),
                          std::lround(s[1] * cells_per_unit),
                          std::lround(s[2] * cells_per_unit) })
                .second) {
            vectors.push_back(s);
        }
    }
    return vectors;
}

} // namespace

stokes_loop::stokes_loop(const constellation::sptr& format, const step_settings& settings)
    : stepped_loop(format, settings, stokes_steps),
      d_moments(format),
      d_targets(distinct_stokes(*format)),
      d_symmetry(format->symmetry())
{
}

size_t stokes_loop::convergence_length() const
{
    return moment_symbols + settling_symbols;
}

void stokes_loop::start(const jones& equalizer)
{
    const jones unitary = nearest_unitary(equalizer);
    const sample common = std::sqrt(std::conj(determinant(unitary)));
    d_row = { unitary[0] * common, unitary[1] * common };
    d_until_update = 0;
}

void stokes_loop::begin_interval(lock_state now, size_t elapsed)
{
    const float length = std::sqrt(std::norm(d_row[0]) + std::norm(d_row[1]));
    d_row = { d_row[0] / length, d_row[1] / length };

    const bool converging = now == lock_state::converging;
    d_by_moments = converging && elapsed < moment_symbols && d_moments.shows_axis();
    if (converging && elapsed == moment_symbols && d_moments.shows_axis()) {
        align_phases();
    }
    if (elapsed + search_symbols <= moment_symbols) {
        d_recent.clear();
    }
    d_converging_step.reset();
    if (converging && elapsed < moment_symbols) {
        d_converging_step = step_for(
            d_moments,
            first_moment_gain * std::pow(moment_gain_decay,
                                         static_cast<double>(elapsed) / moment_symbols));
    } else if (converging) {
        d_converging_step = std::max(steps().sop, step_for(d_moments, settling_gain));
    }
}

// Rotates the sphere about S1 to where the last symbols fit best.
void stokes_loop::align_phases()
{
    constexpr int candidates = 64; // as many as the test phases of the densest format
    // This margin keeps rounding from choosing where the format has no preference.
    constexpr float clearly_less = 0.999F;
    float least = std::numeric_limits<float>::infinity();
    sample best = 1;
    for (int i = 0; i < candidates; ++i) {
        const sample half(std::polar(1.0, pi * i / candidates / d_symmetry));
        float distance = 0;
        for (const stokes_vector& s : d_recent) {
            const sample across = sample(s[1], s[2]) * half * half;
            const stokes_vector& target =
                d_targets[d_targets.find({ s[0], across.real(), across.imag() })];
            distance += std::pow(target[0] - s[0], 2.0F) +
                        std::norm(sample(target[1], target[2]) - across);
        }
        if (distance < clearly_less * least) {
            least = distance;
            best = half;
        }
    }
    d_row = { d_row[0] * std::conj(best), d_row[1] * std::conj(best) };
}

// G <- J(-alpha) G, with the length right to fourth order.
void stokes_loop::rotate(const stokes_vector& alpha)
{
    constexpr float max_angle =
        0.5F; // in radians, so that an outlier cannot break the series
    constexpr float max_square = max_angle * max_angle;
    const float square = alpha[0] * alpha[0] + alpha[1] * alpha[1] + alpha[2] * alpha[2];
    const float scale = square < max_square ? 1 : max_angle / std::sqrt(square);
    const sample diagonal(1 - std::min(square, max_square) / 2, scale * alpha[0]);
    const sample across(scale * alpha[2], scale * alpha[1]);
    d_row = { diagonal * d_row[0] - across * std::conj(d_row[1]),
              diagonal * d_row[1] + across * std::conj(d_row[0]) };
}

void stokes_loop::run(
    slicer& /*format*/, dual_in in, dual_out out, jones* equalizers, size_t n)
{
    const float gain = 4 * d_converging_step.value_or(steps().sop);
    const size_t period = d_converging_step ? 1 : steps().sop_period;
    const bool on_axis = d_moments.s1_share > stokes_moments::isotropic_share;
    for (size_t k = 0; k < n; ++k) {
        const point y = product(equalizer(), point{ in.x[k], in.y[k] });
        out.x[k] = y[0];
        out.y[k] = y[1];
        if (equalizers != nullptr) {
            equalizers[k] = equalizer();
        }
        if (d_until_update > 0 && d_until_update < period) {
            --d_until_update;
            continue;
        }
        d_until_update = period - 1;

        const stokes_vector s = stokes_of(y);
        stokes_vector target{};
        if (d_by_moments) {
            target =
                on_axis ? stokes_vector{ s[0], 0, 0 } : stokes_vector{ 0, s[1], s[2] };
            d_recent.push_back(s);
        } else {
            target = d_targets[d_targets.find(s)];
        }
        // Equation (30), in the coordinates of the output.
        rotate({ gain * (target[1] * s[2] - target[2] * s[1]),
                 gain * (target[2] * s[0] - target[0] * s[2]),
                 gain * (target[0] * s[1] - target[1] * s[0]) });
    }
}

} // namespace gr::poltrack::dsp
