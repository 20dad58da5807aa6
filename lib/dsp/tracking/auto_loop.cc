// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/tracking/auto_loop.h"

#include "dsp/core/checks.h"
#include "dsp/estimate/offset_search.h"
#include "dsp/tracking/step_rule.h"

#include <tuple>
#include <utility>

namespace gr::poltrack::dsp {
namespace {

constexpr float converging_gain = 2 * symbol_energy * convergence_step;

// Until lock shows, the gains fall: near the FEC threshold only small ones hold.
constexpr size_t annealing_symbols = 4000;

// The largest loss that is undone. Beyond it both outputs could find one polarization.
constexpr double greatest_pdl_db = 10;

jones difference(const jones& a, const jones& b)
{
    return { a[0] - b[0], a[1] - b[1], a[2] - b[2], a[3] - b[3] };
}

} // namespace

auto_loop::auto_loop(const constellation::sptr& format, int64_t delay, bool follow_loss)
    : d_slicer(format),
      d_smoother(check_count("delay", delay, 0, 65536)),
      d_follow_loss(follow_loss)
{
    auto_loop::set_format(format);
}

size_t auto_loop::convergence_length() const { return convergence_symbols; }

size_t auto_loop::lock_timeout() const { return annealing_symbols; }

void auto_loop::set_format(const constellation::sptr& format)
{
    d_slicer = slicer(format);
    d_covariance = {};
    for (uint32_t label = 0; !format->separable() && label < format->size(); ++label) {
        const auto [x, y] = (*format)[label];
        const jones term =
            scaled({ std::norm(x), x * std::conj(y), y * std::conj(x), std::norm(y) },
                   static_cast<float>(-format->probability(label)));
        d_covariance = difference(d_covariance, term);
    }
    d_noise_curve.reset();
    d_one_format = false;
    d_error_frames = 0;
}

void auto_loop::start(const jones& equalizer)
{
    d_state = {};
    d_state.set_equalizer(
        scaled(equalizer, 1 / std::sqrt(std::abs(determinant(equalizer)))));
    d_phase.restart();
    d_sop.restart();
    d_filled = 0;
    d_error_frames = 0;
    d_fourth_powers = {};
}

void auto_loop::resume(const jones& equalizer)
{
    d_state.set_equalizer(
        scaled(equalizer, 1 / std::sqrt(std::abs(determinant(equalizer)))));
    d_state.pending = {};
    d_state.memory = {};
    d_filled = 0;
}

void auto_loop::run(
    slicer& format, dual_in in, dual_out out, jones* /*equalizers*/, size_t n)
{
    for (size_t k = 0; d_lock_state == lock_state::converging && k < n; ++k) {
        d_opening.push_back({ in.x[k], in.y[k] });
    }
    simd::track_forward(format, d_state, in, out, d_smoother.next_records(), n);
    copy_symbols(out, d_recovered.data() + d_filled, n);
    d_filled += n;
}

void auto_loop::begin_interval(lock_state now, size_t elapsed)
{
    if (d_filled == frame && d_one_format && now == d_lock_state && elapsed > 0) {
        learn_from_frame(elapsed);
    }
    d_lock_state = now;
    if (now == lock_state::converging) {
        if (elapsed == 0) {
            const auto tuned = std::pair(d_phase, d_sop);
            start(nearest_unitary(equalizer()));
            std::tie(d_phase, d_sop) = tuned;
        }
        search_offset(elapsed);
    } else if (now == lock_state::verifying && elapsed == 0) {
        // Gains that held lock a moment ago get one try.
        d_annealing = !std::exchange(d_was_locked, false);
        if (d_annealing) {
            d_phase.restart();
            d_sop.restart();
        }
    }
    d_was_locked = d_was_locked || now == lock_state::locked;
    level_loss({}, 0);
    set_gains(elapsed);
    d_state.square = {};
    d_state.echo = {};
    d_filled = 0;
    d_one_format = true;
}

void auto_loop::learn_from_frame(size_t elapsed)
{
    const dual_in y = d_recovered.data();
    if (d_lock_state != lock_state::converging) {
        const auto mean_of_sop = [](const simd::angles& sums) {
            return (sums[1] + sums[2] + sums[3]) / (3.0 * frame);
        };
        if (d_state.square[0] / frame > 1.6 * d_phase.mean_square()) {
            end_slip();
        }
        d_phase.update(d_state.square[0] / frame, d_state.echo[0] / frame);
        d_sop.update(mean_of_sop(d_state.square), mean_of_sop(d_state.echo));
    }
    if (d_lock_state == lock_state::converging) {
        leave_false_phase(elapsed);
    }
    if (d_lock_state != lock_state::locked) {
        // Without decisions to trust, loss shows in the covariance, at twice its size.
        const float step = d_lock_state == lock_state::converging
                               ? 1 / (static_cast<float>(elapsed) / frame + 4)
                               : 0.02F;
        level_loss(
            difference(scaled(simd::outer_sum(y, y, frame), 1.0F / frame), d_covariance),
            step / 2);
        d_error_frames = 0;
        return;
    }

    if (!d_follow_loss) {
        return; // as in the equalizer, which wants no estimates either
    }
    if (elapsed % (2 * frame) != 0) {
        return; // what follows changes slowly
    }
    const dual_out u = d_decided.data();
    simd::decide(d_slicer, y, u, frame);
    level_loss(
        scaled(difference(simd::outer_sum(y, u, frame), simd::outer_sum(u, u, frame)),
               1.0F / frame),
        0.15F);

    d_error_frames += 1;
    const double weight = 1 / std::min((d_error_frames + 2) / 3, 128.0);
    const double error = decision_error(y, u, frame);
    d_error += std::isfinite(error) ? (error - d_error) * weight : 0;
    for (size_t i = 0; i < d_mean_rate.size(); ++i) {
        d_mean_rate[i] += (d_state.rate[i] - d_mean_rate[i]) * weight;
    }
}

// Takes out a share of the imbalance's Hermitian, traceless part, and keeps |det G| at 1.
void auto_loop::level_loss(const jones& imbalance, float step)
{
    const float along = step * (imbalance[0].real() - imbalance[3].real()) / 2;
    const sample across = step * (imbalance[1] + std::conj(imbalance[2])) / 2.0F;
    const jones g =
        product({ 1 - along, -across, -std::conj(across), 1 + along }, equalizer());
    const float det = std::sqrt(std::norm(determinant(g)));
    static const auto limit =
        static_cast<float>(2 * std::cosh(greatest_pdl_db * std::log(10) / 20));
    if (d_follow_loss && energy(g) < limit * det) {
        d_state.set_equalizer(scaled(g, 1 / std::sqrt(det)));
    } else if (step == 0) {
        d_state.set_equalizer(nearest_unitary(g));
    }
}

// A slipping phase can linger in a false minimum for hundreds of symbols. If the last
// ones fit far better at another phase, the loop jumps there.
void auto_loop::end_slip()
{
    constexpr size_t span = 32;
    constexpr int candidates = 12;
    dual_buffer<span> turned;
    float least = 0;
    sample best = 1;
    for (int i = 0; i < candidates; ++i) {
        const sample turn(std::polar(1.0,
                                     2 * pi * std::remainder(i, candidates) / candidates /
                                         format().symmetry()));
        simd::transform(scaled(identity, turn),
                        d_recovered.data() + (frame - span),
                        turned.data(),
                        span);
        simd::decide(d_slicer, turned.data(), d_decided.data(), span);
        const float error = simd::residuals(turned.data(), d_decided.data(), span)[0] *
                            (i == 0 ? 0.7F : 1.0F);
        if (i == 0 || error < least) {
            least = error;
            best = turn;
        }
    }
    d_state.set_equalizer(scaled(equalizer(), best));
}

// Decisions on cross QAM can hold a polarization 45 degrees off. Its fourth power shows
// it.
void auto_loop::leave_false_phase(size_t elapsed)
{
    constexpr size_t span = 12 * frame;
    if (d_slicer.kind() != slicer::shape::cross_qam) {
        return;
    }
    for (size_t p = 0; p < 2; ++p) {
        for (size_t k = 0; k < frame; ++k) {
            const sample square = d_recovered.data()[p][k] * d_recovered.data()[p][k];
            d_fourth_powers[p] += (square * square).real();
        }
    }
    if (elapsed % span == 0) {
        const auto turn = [&](size_t p) {
            return d_fourth_powers[p] > 0.05F * span ? sample(std::polar(1.0, pi / 4))
                                                     : sample(1);
        };
        d_state.set_equalizer(product({ turn(0), 0, 0, turn(1) }, equalizer()));
        d_fourth_powers = {};
    }
}

void auto_loop::search_offset(size_t elapsed)
{
    if (elapsed == 0) {
        d_opening.clear();
    }
    // A rough look early, so that the loop has time to settle, and a good one at the end.
    if (elapsed == 6 * frame || elapsed + frame == convergence_symbols) {
        d_state.rate[0] = static_cast<float>(
            find_carrier_offset(d_opening, d_slicer.format().symmetry()).value_or(0));
    }
}

void auto_loop::set_gains(size_t elapsed)
{
    if (d_lock_state == lock_state::converging) {
        d_state.gain.fill(converging_gain);
        d_state.rate_gain = {};
        return;
    }
    if (d_lock_state == lock_state::verifying && d_annealing) {
        const double ceiling =
            0.3 * std::pow(0.03, static_cast<double>(elapsed) / annealing_symbols);
        d_phase.cap(ceiling);
        d_sop.cap(ceiling);
    }
    d_state.gain.fill(static_cast<float>(d_sop.gain()));
    d_state.gain[0] = static_cast<float>(d_phase.gain());
    d_state.rate_gain.fill(static_cast<float>(d_sop.rate_gain()));
    d_state.rate_gain[0] = static_cast<float>(d_phase.rate_gain());
}

link_estimate auto_loop::estimate()
{
    if (d_lock_state != lock_state::locked || d_error_frames == 0) {
        constexpr double unknown = std::numeric_limits<double>::quiet_NaN();
        return { unknown, unknown, unknown, unknown, unknown, unknown };
    }
    if (!d_noise_curve) {
        d_noise_curve.emplace(d_slicer.shared_format());
    }
    const auto [disturbance, slope] = d_noise_curve->at(d_error);
    // Part of that is the forward pass's own error, in each of four angles.
    const double noise = std::max(
        disturbance - d_phase.error(slope) - 3 * d_sop.error(slope), disturbance / 10);
    return { -10 * std::log10(std::max(noise, 1e-15)),
             d_phase.drift(slope) / (2 * pi),
             d_sop.drift(slope) / (2 * pi),
             d_mean_rate[0] / (2 * pi),
             2 * std::hypot(d_mean_rate[1], d_mean_rate[2], d_mean_rate[3]),
             20 / std::log(10) *
                 std::acosh(std::max(1.0,
                                     energy(equalizer()) /
                                         (2.0 * std::abs(determinant(equalizer()))))) };
}

} // namespace gr::poltrack::dsp
