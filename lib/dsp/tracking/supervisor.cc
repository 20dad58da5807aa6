// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/tracking/supervisor.h"

#include "dsp/tracking/lock_control.h"

#include <utility>

namespace gr::poltrack::dsp {

supervisor::supervisor(constellation::sptr format,
                       std::shared_ptr<loop> algorithm,
                       const supervisor_settings& settings)
    : d_slicer(std::move(format)),
      d_loop(std::move(algorithm)),
      d_agc(d_slicer.format(), settings.agc),
      d_control(
          (d_loop->recovers_phase() ? make_coherent_control : make_polarization_control)(
              d_slicer.shared_format(), *d_loop, settings.reacquire))
{
    if (settings.initial) {
        d_initial = checked_channel(*settings.initial);
    }
    if (d_loop->follows_level()) {
        d_steps.emplace(d_slicer.shared_format(), d_loop->polarizations());
    }
    reset();
}

supervisor::supervisor(supervisor&& other) noexcept = default;
supervisor& supervisor::operator=(supervisor&& other) noexcept = default;
supervisor::~supervisor() = default;

bool supervisor::locked() const { return d_control->state() == lock_state::locked; }

void supervisor::reset()
{
    d_agc.reset();
    if (d_initial) {
        d_agc.presume_gain();
    }
    d_outgoing.clear();
    d_symbols = 0;
    d_loop->clear_delay();
    d_loop->start(inverse(d_initial.value_or(identity)));
    d_control->start(d_initial.has_value());
    begin_interval();
}

void supervisor::interrupt()
{
    if (locked() || (d_initial && d_symbols == 0)) {
        d_agc.presume_gain();
    } else {
        d_agc.reset();
    }
    d_control->interrupt();
    begin_interval();
}

void supervisor::resume(const jones& channel)
{
    d_loop->resume(inverse(checked_channel(channel)));
    d_loop->clear_delay();
    d_loop->take_level();
    d_agc.set_gain(1);
    d_agc.begin_interval();
    d_outgoing.clear();
    if (d_steps) {
        d_steps->reset();
    }
    begin_interval();
}

void supervisor::begin_interval()
{
    d_position = 0;
    d_one_format = true;
    d_has_stepped = false;
    if (d_steps && !locked()) {
        d_steps->reset();
    }
    d_loop->begin_interval(d_control->state(), d_control->elapsed());
}

void supervisor::set_format(const constellation::sptr& format)
{
    d_loop->set_format(format);
    d_agc.set_format(*format);
    d_control->set_format(format);
    if (d_steps) {
        d_steps->set_format(format);
    }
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
    // A loop that treats the polarizations apart may be given one signal as both.
    const bool single = d_loop->polarizations() == 1 ||
                        (in.x == in.y && !d_loop->separates_polarizations());
    d_events.clear();
    for (size_t done = 0; done < n;) {
        size_t count = std::min(n - done, interval - d_position);
        const bool watched = d_steps && locked();
        if (watched) {
            count = d_steps->take(in + done, count, d_agc.gain(), d_agc.noise());
        }
        run(in + done, out + done, count);
        done += count;
        d_position += count;
        if (watched && d_steps->has_question()) {
            examine_step();
        }
        if (d_position == interval) {
            const bool was_locked = locked();
            d_agc.set_gain(d_agc.gain() * d_loop->take_level());
            if (unjudged()) {
                d_agc.begin_interval();
                d_control->skip_interval();
            } else {
                d_control->judge({ d_input.data(), d_output.data(), single }, d_agc);
            }
            begin_interval();
            if (locked() != was_locked) {
                d_events.push_back({ done - 1, locked() });
            }
        }
    }
    return d_events;
}

void supervisor::examine_step()
{
    constexpr size_t group = level_step_watch::group;
    const dual_in recovered = d_output.data() + (d_position - group);
    dual_buffer<group> decided;
    simd::decide(d_slicer, recovered, decided.data(), group);
    const float error =
        simd::residuals(recovered, decided.data(), group)[0] / (2 * group);
    if (const auto gain = d_steps->examine(error, d_control->usual_error())) {
        d_agc.set_gain(*gain);
        d_loop->doubt_level();
        d_has_stepped = true;
    }
}

bool supervisor::unjudged() const
{
    return d_has_stepped || (d_steps && d_steps->undecided()) ||
           (locked() && d_agc.clean() && (!d_one_format || d_control->resting()));
}

void supervisor::run(dual_in in, tracking_output out, size_t n)
{
    const dual_out input = d_input.data() + d_position;
    const dual_out judged = d_output.data() + d_position;
    d_agc.apply(in, input, n);
    // The rest of an interval may hold a blanked sample, which calls for a judgement.
    const bool needed =
        n < interval || !unjudged() || (d_steps && d_steps->has_question());
    if (d_loop->keeps_own_output()) {
        d_loop->run(d_slicer, input, needed ? judged : dual_out{}, nullptr, n);
    } else {
        d_loop->run(d_slicer, input, out.samples, out.channel, n);
        if (needed) {
            copy_symbols(out.samples, judged, n);
        }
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

} // namespace gr::poltrack::dsp
