// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/tracking/supervisor.h"

#include <utility>

namespace gr::poltrack::dsp {
namespace {

//! A start that is neither confirmed nor refuted after this many symbols has failed.
constexpr size_t verification_limit = 8000;

//! A rotation of no finite order, far from every symmetry of a constellation.
constexpr jones elsewhere{ sample(0.80F, 0.36F),
                           sample(-0.40F, 0.26F),
                           sample(0.44F, 0.18F),
                           sample(0.72F, -0.50F) };

//! Of the polarization whose I is `lane`.
float misfit_of(const simd::interval_fit& fit, size_t lane, bool lanes_apart)
{
    const float scrambled = fit.scrambled[lane] + fit.scrambled[lane + 1];
    if (lanes_apart) {
        // Less what the worse of two exceeds their mean by chance.
        return 2 * std::max(fit.error[lane], fit.error[lane + 1]) / scrambled - 0.05F;
    }
    return (fit.error[lane] + fit.error[lane + 1]) / scrambled;
}

} // namespace

supervisor::supervisor(constellation::sptr format,
                       std::shared_ptr<loop> algorithm,
                       const supervisor_settings& settings)
    : d_slicer(std::move(format)),
      d_moments(d_slicer.shared_format()),
      d_loop(std::move(algorithm)),
      d_settings(settings),
      d_agc(d_slicer.format(), settings.agc)
{
    if (settings.initial) {
        d_settings.initial = checked_channel(*settings.initial);
    }
    reset();
}

void supervisor::reset()
{
    d_agc.reset();
    d_outgoing.clear();
    d_symbols = 0;
    d_one_format = true;
    d_position = 0;
    d_failures = 0;
    d_loop->clear_delay();
    d_loop->start(inverse(d_settings.initial.value_or(identity)));
    enter(d_settings.initial ? lock_state::verifying : lock_state::converging);
    d_loop->begin_interval(d_lock_state, 0);
}

void supervisor::interrupt()
{
    enter(d_settings.reacquire ? lock_state::converging : lock_state::verifying);
    d_position = 0; // frames start anew
    d_agc.reset();
    d_loop->begin_interval(d_lock_state, 0);
}

void supervisor::resume(const jones& channel)
{
    d_loop->resume(inverse(checked_channel(channel)));
    d_loop->clear_delay();
    d_outgoing.clear();
    d_one_format = true;
    d_position = 0;
    d_loop->begin_interval(d_lock_state, d_elapsed);
}

void supervisor::set_format(const constellation::sptr& format)
{
    d_loop->set_format(format);
    d_agc.set_format(*format);
    const uint64_t end = d_symbols + delay();
    if (d_outgoing.empty() || d_outgoing.back().first < end) {
        d_outgoing.emplace_back(end, std::move(d_slicer));
    }
    d_slicer = slicer(format);
    d_one_format = d_position == 0;
}

const std::vector<lock_event>&
supervisor::process(dual_in in, tracking_output out, size_t n)
{
    d_events.clear();
    for (size_t done = 0; done < n;) {
        const size_t count = std::min(n - done, frame - d_position);
        run(in + done, out + done, count);
        done += count;
        d_position = (d_position + count) % frame;
        if (d_position == 0) {
            const bool was_locked = locked();
            end_frame();
            if (locked() != was_locked) {
                d_events.push_back({ done - 1, locked() });
            }
        }
    }
    return d_events;
}

void supervisor::run(dual_in in, tracking_output out, size_t n)
{
    const dual_out input = d_input.data() + d_position;
    d_agc.apply(in, input, n);
    d_loop->run(d_slicer, input, out.samples, out.channel, n);
    if (n < frame || !resting()) {
        copy_symbols(out.samples, d_output.data() + d_position, n);
    }
    d_loop->finish(out.samples, out.channel, n);
    if (out.decisions.x != nullptr) {
        decide(out.samples, out.decisions, n);
    }
    d_symbols += n;
    while (!d_outgoing.empty() && d_outgoing.front().first <= d_symbols) {
        d_outgoing.pop_front();
    }
    if (out.channel != nullptr) {
        std::transform(out.channel, out.channel + n, out.channel, inverse);
    }
}

// Symbols that were under way when the format changed keep their own.
void supervisor::decide(dual_in samples, dual_out decisions, size_t n)
{
    size_t done = 0;
    for (auto& [end, format] : d_outgoing) {
        const size_t count = std::min<uint64_t>(end - d_symbols, n) - done;
        simd::decide(format, samples + done, decisions + done, count);
        done += count;
    }
    simd::decide(d_slicer, samples + done, decisions + done, n - done);
}

// How much better than neutral a frame must fit, to count for lock.
float supervisor::demand() const
{
    const constellation& format = d_slicer.format();
    // With little symmetry there are false minima that fit passably: hold out for a good
    // one.
    if (format.symmetry() < 4 && d_settings.reacquire && !d_settings.initial &&
        !locked() && d_failures < 24) {
        return 0.5F;
    }
    // QPSK has none, and in much noise even its true lock fits poorly.
    return format.symmetry() == 4 && format.size() <= 16 && d_loop->lock_timeout() > 0
               ? -0.09F
               : 0.0F;
}

// While lock is beyond doubt, only one frame in four is judged.
bool supervisor::resting() const
{
    return locked() && d_lock.certain() && d_agc.clean() && d_elapsed % (4 * frame) != 0;
}

void supervisor::end_frame()
{
    const bool one_format = std::exchange(d_one_format, true);
    const bool rested = resting() || (!one_format && locked() && d_agc.clean());
    d_elapsed += frame;
    if (rested) {
        d_loop->begin_interval(d_lock_state, d_elapsed);
        return;
    }
    if (!judge_frame()) {
        // A known channel is still known after a stream that opens with silence.
        const bool trusted = d_lock_state == lock_state::verifying &&
                             d_settings.initial && d_failures == 0;
        enter(d_lock_state == lock_state::converging || (d_settings.reacquire && !trusted)
                  ? lock_state::converging
                  : lock_state::verifying);
    } else if (d_lock_state == lock_state::converging) {
        if (d_elapsed >= d_loop->convergence_length()) {
            enter(lock_state::verifying);
        }
    } else if (locked() ? d_lock.refuted()
                        : d_elapsed >= (d_lock.refuted() ? d_loop->lock_timeout()
                                                         : verification_limit)) {
        converge_again();
    } else if (!locked() && d_lock.confirmed()) {
        d_lock_state = lock_state::locked;
        d_failures = 0;
    }
    d_loop->begin_interval(d_lock_state, d_elapsed);
}

// Feeds the lock detector and the level control. Returns whether there was a signal.
bool supervisor::judge_frame()
{
    if (d_lock_state != lock_state::converging && !d_loop->recovers_phase()) {
        // Half mixed is as likely locked as not.
        const float misfit =
            lock_detector::neutral - 0.5F + d_moments.mixing({ d_output.data(), frame });
        d_lock.add({ misfit, misfit });
    } else if (d_lock_state != lock_state::converging) {
        const simd::interval_fit fit = simd::fit(d_slicer, d_output.data());
        d_lock.add({ misfit_of(fit, 0, d_loop->mixes_lanes()),
                     misfit_of(fit, 2, d_loop->mixes_lanes()) },
                   demand());
        if (locked()) {
            return d_agc.follow_decisions(fit.correlation / fit.decision_energy);
        }
    }
    const auto [in_x, in_y] = simd::energies(d_input.data(), frame);
    return d_agc.follow_power((in_x + in_y) / frame);
}

void supervisor::enter(lock_state next)
{
    d_lock_state = next;
    d_elapsed = 0;
    d_lock.reset();
}

void supervisor::converge_again()
{
    if (!d_settings.reacquire) {
        enter(lock_state::verifying);
        return;
    }
    // A second failure from the same place suggests a local minimum.
    if (++d_failures % 2 == 0) {
        d_loop->start(nearest_unitary(product(elsewhere, d_loop->equalizer())));
    }
    enter(lock_state::converging);
}

} // namespace gr::poltrack::dsp
