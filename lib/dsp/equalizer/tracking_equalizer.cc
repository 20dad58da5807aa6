// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/equalizer/tracking_equalizer.h"

#include "dsp/equalizer/tone_loop.h"

#include "dsp/simd/array_kernels.h"

namespace gr::poltrack::dsp {
namespace {

// The loops have their full bandwidth when they learn once in this many symbols. They
// keep it while they settle, and while something moves.
constexpr int64_t alert_interval = 4 * equalizer_block;
constexpr int64_t loop_settling_symbols = 16000;

// A PMD that lasts counts as movement from this many symbols on.
constexpr double moving_delay = 0.015;

// The time constant of the loops for the SOP and for tones, in symbols. It is twice the
// delay round them, and their jitter costs 0.02 dB.
constexpr float delay_loop_memory = 2400;

// The taps and the clock both correct the timing. This much of the taps' shift counts as
// a timing error, so that they do not wander apart.
constexpr double centring_weight = 0.02;

// The sampler takes over the tracker's carrier offset with the first time constant, in
// symbols, which leaves the phase noise to the tracker. What is beyond so many cycles a
// symbol it takes with the second, and learns a ramp from, with critical damping.
constexpr double offset_memory = 6e4;
constexpr double calm_offset = 3e-4;
constexpr double ramp_memory = 8000;

// Pulses of a greater roll-off show their timing by their band edges, with about this
// variance in a block.
constexpr double wide_rolloff = 0.6;
constexpr double edge_timing_variance = 0.01;

// The transmitter hardly changes, and this step leaves a misadjustment of 0.002 dB a tap.
constexpr float image_step = 0.008F;

// In symbols. An image that is cancelled is learnt at the first interval. One is looked
// for, and the taps are studied for the SOP's loop, at the second.
constexpr int64_t image_interval = 16 * equalizer_block;
constexpr int64_t study_interval = 64 * equalizer_block;

// The end of the signal cuts the pulses of about this many symbols on either side. So
// many before those are repeated after it.
constexpr int64_t cut_symbols = 3;
constexpr int64_t reflected_symbols = 2 * equalizer_block;

constexpr auto image_margin = static_cast<int64_t>(image_canceller::margin);

} // namespace

tracking_equalizer::tracking_equalizer(const receiver_design& design, sampler& front)
    : d_design(design),
      d_lags(design),
      d_sampler(front),
      d_butterfly(design.reach),
      d_tracker(design, d_lags.smoothing),
      d_monitor(design),
      d_jitter(design.settings.rolloff),
      d_audit(design),
      d_sop(design.settings.rolloff),
      d_edges(2, design.settings.rolloff)
{
}

void tracking_equalizer::start(const equalizer_solution& solution, bool tuned)
{
    d_start = solution;
    d_tracker_has_agreed = false;
    d_butterfly.start(solution.taps, solution.autocorrelation, solution.fitted_symbols);
    d_transmitter.start(d_design, d_sampler, solution);
    d_tracker.start(solution, tuned);
    d_monitor.start(solution);
    d_final_monitor.reset();
    d_timing.start(solution.fitted_symbols,
                   solution.delays,
                   d_design.settings.rolloff > wide_rolloff ? edge_timing_variance : 0,
                   tuned);
    d_jitter.start(tuned);
    d_audit.start(solution.fitted_symbols);
    d_combiner.start();
    d_logger.start();
    if (d_design.polarizations == 2) {
        d_sop.start(solution.taps);
        if (!tuned) {
            d_sop.guess_rate(solution.pmd_drift ? (*solution.pmd_drift)[d_sop.lag() - 1]
                                                : jones{});
        }
        if (solution.pmd_drift) { // The taps are fresh from a fit, and suit its middle.
            d_sop.advance(d_butterfly.taps(),
                          -static_cast<float>(solution.fitted_symbols) / 2);
        }
    }

    d_samples.restart(-2 * static_cast<int64_t>(d_design.margin_symbols()));
    for (dual_history* history : { &d_equalized, &d_corrected }) {
        history->restart(-image_margin);
        history->pad(image_margin);
    }
    d_tracked.restart(-static_cast<int64_t>(d_lags.smoothing));
    d_recovered = d_finished = d_taken = d_last_update = d_updates = 0;
    d_last_image_update = d_last_study = 0;
    d_last_observed = -block;
    d_centroid_error = 0;
    d_undoing = identity;
    d_good_levels = solution.noise_levels;
    d_evidence.clear();
}

void tracking_equalizer::set_lock(bool locked, bool in_doubt)
{
    d_locked = locked;
    d_in_doubt = in_doubt;
}

dual_view tracking_equalizer::samples_of_block(int64_t first)
{
    const dual_view samples = d_samples.view(2 * first, 2 * block);
    check_read(std::min(samples.before(), samples.after()) >=
               2 * d_design.margin_symbols());
    return samples;
}

int64_t tracking_equalizer::recovering_lag() const
{
    return static_cast<int64_t>(d_lags.smoothing) + 3 * block +
           d_transmitter.echoes().lookahead();
}

int64_t tracking_equalizer::finishing_lag() const
{
    return block + d_transmitter.echoes().lookahead();
}

void tracking_equalizer::steer_sampler()
{
    const auto [delay, faster] = d_timing.next_block();
    d_sampler.adjust_clock(delay, faster);
    const double offset = d_locked && d_tracker.locked() ? d_tracker.offset() : 0;
    const double fast =
        (offset - std::clamp(offset, -calm_offset, calm_offset)) * block / ramp_memory;
    const chirp change{ offset * block / offset_memory + fast, fast / (4 * ramp_memory) };
    const chirp taken = d_sampler.adjust_carrier(change);
    d_tracker.hand_over(taken);
    if (auto& mirror = d_transmitter.mirror()) {
        mirror->front().adjust_clock(delay, faster);
        mirror->front().adjust_carrier(taken);
    }
}

void tracking_equalizer::advance(const input_view& in, int64_t end)
{
    steer_sampler();
    const int64_t first = d_sampler.next_symbol();
    const int64_t cancelling =
        d_lags.prompt ? lag_plan::prompt_cancelling : d_transmitter.lookahead();
    // In a prompt receiver, each part's blocks end just where the next needs them to.
    const int64_t count =
        block + (d_lags.prompt && first < 0 ? d_lags.taps + cancelling - first : 0);
    const dual_out samples = d_samples.grow(2 * count);
    d_logger.note_sampling(d_sampler, d_butterfly.taps(), count);
    d_sampler.produce(in, samples, count);
    if (d_start.level) {
        d_start.level->apply(first, samples, count);
    }
    if (auto& mirror = d_transmitter.mirror()) {
        mirror->produce({ in.samples, in.position }, count);
    }

    while (2 * (d_equalized.end() + block + d_lags.taps) <= d_samples.end()) {
        equalize_block();
    }
    while (d_corrected.end() + block + cancelling <= d_equalized.end()) {
        const size_t unseen = d_lags.prompt ? image_margin : 0;
        d_equalized.pad(unseen);
        track_block(end);
        d_equalized.retract(unseen);
    }
    for (; d_recovered + block + image_margin <= d_tracked.end(); d_recovered += block) {
        recover_block(end);
    }
    // Nothing waits for what lies beyond the signal's end.
    const int64_t wait = d_recovered < end ? d_transmitter.echoes().lookahead() : 0;
    for (; d_finished + block + wait <= d_recovered; d_finished += block) {
        finish_block(end);
    }
    forget(end);
}

void tracking_equalizer::equalize_block()
{
    const int64_t first = d_equalized.end();
    // The kernel reads beyond the taps.
    const size_t unseen = 2 * (d_design.margin_symbols() - d_lags.taps);
    d_samples.pad(unseen);
    const dual_in from = samples_of_block(first).data();
    d_butterfly.filter(from, d_equalized.grow(block));
    d_samples.retract(unseen);
    if (d_lags.prompt && first == 0) {
        d_equalized.retract(block - lag_plan::prompt_cancelling);
    } else if (d_design.polarizations == 2 && d_locked) {
        d_sop.advance(d_butterfly.taps(), block);
    }
}

void tracking_equalizer::forget(int64_t end)
{
    d_samples.forget_before(
        2 * (d_recovered - static_cast<int64_t>(d_design.margin_symbols())));
    d_equalized.forget_before(d_corrected.end() - d_transmitter.history());
    d_timing.forget_before(d_recovered / block);
    d_transmitter.forget_before(d_finished);
    const int64_t learnt =
        std::min(d_recovered - image_margin, end - cut_symbols - reflected_symbols);
    const int64_t taken = std::min({ d_taken, learnt, d_finished });
    d_corrected.forget_before(d_design.settings.tracked ? learnt : taken);
    d_tracked.forget_before(taken);
}

void tracking_equalizer::track_block(int64_t end)
{
    const int64_t first = d_corrected.end();
    const dual_out corrected = d_corrected.grow(block);
    const point leak = d_transmitter.image().applied_leak();
    const bool jitter = d_design.settings.front_end && d_jitter.next_block() &&
                        d_locked && first + block + 2 * cut_symbols <= end;
    const carrier_frame frame =
        jitter || d_transmitter.active() ? d_tracker.prediction() : carrier_frame{};
    if (d_transmitter.active()) {
        d_transmitter.predict(
            first, frame, d_butterfly.taps(), d_equalized.view(first, block), corrected);
    } else {
        copy_symbols(d_equalized.at(first, block), corrected, block);
    }
    if (jitter) {
        cancel_jitter(first, frame, corrected);
    }
    if (d_corrected.end() > end && d_tracker.locked() && d_tracker.pilots() == nullptr) {
        reflect_beyond(end);
    }
    d_tracker.set_leak(leak);
    d_tracker.process(corrected, d_tracked.grow(block), end);
    // Another tracker gets the leak cancelled at the predicted carrier.
    if (!d_design.settings.tracked && leak != point{}) {
        dual_buffer<block> turned;
        simd::add_tone(leak, 0, turned.data(), block);
        frame.undo(turned.data(), turned.data());
        simd::add(turned.data(), corrected, block);
    }
}

void tracking_equalizer::cancel_jitter(int64_t first,
                                       const carrier_frame& frame,
                                       dual_out corrected)
{
    const auto decide = [&](dual_out symbols, dual_out errors) {
        simd::add_tone(d_transmitter.image().applied_leak(), 0, symbols, block);
        if (const auto leak = d_tracker.moving_leak()) {
            simd::add_tone({ (*leak)[0], d_design.polarizations == 2 ? (*leak)[1] : 0 },
                           0,
                           symbols,
                           block);
        }
        d_monitor.errors_of(symbols, errors, d_tracker.pilots(), first);
    };
    d_timing.note_cancelled(
        first / block,
        d_jitter.cancel(d_equalized.view(first, block),
                        frame,
                        static_cast<float>(d_timing.step_of(first / block)),
                        decide,
                        corrected));
}

// The tracker runs on past the signal's end, to empty its delay. Silence would cost it
// its lock and its gains, so it gets the last symbols again, backwards and forwards in
// turn.
void tracking_equalizer::reflect_beyond(int64_t end)
{
    const int64_t oldest = end - cut_symbols - reflected_symbols;
    // In radians a symbol. A new start may turn the axis, and a rate then does harm.
    constexpr double fastest_sop_kept = 3e-5;
    if (oldest < std::max<int64_t>(d_corrected.first(), 0) ||
        d_tracker.estimate().sop_rate > fastest_sop_kept) {
        return;
    }
    const int64_t silence =
        end + static_cast<int64_t>(d_design.dispersion_reach) + cut_symbols;
    for (int64_t k = std::max(silence, d_corrected.end() - block); k < d_corrected.end();
         ++k) {
        const int64_t place = (k - silence) % (2 * reflected_symbols) - reflected_symbols;
        copy_symbols(d_corrected.at(oldest + (place < 0 ? -1 - place : place), 1),
                     d_corrected.at(k, 1),
                     1);
    }
}

void tracking_equalizer::finish_block(int64_t end)
{
    const dual_out symbols = d_tracked.at(d_finished, block);
    d_transmitter.settle_echoes(d_finished, symbols);
    d_logger.note_output(d_finished, symbols, d_tracker.pilots());
    if (!d_locked || !d_transmitter.echoes().active()) {
        d_final_monitor.reset();
    } else if (d_finished % alert_interval == 0 && d_finished >= d_start.run_in &&
               d_finished + block + 2 * cut_symbols <= end) {
        decision_monitor& monitor =
            d_final_monitor ? *d_final_monitor : d_final_monitor.emplace(d_monitor);
        dual_buffer<block> errors;
        const bool good =
            monitor.observe(
                symbols, errors.data(), true, d_tracker.pilots(), d_finished) > 0;
        if (good && !d_in_doubt) {
            simd::transform(diagonal(1 / monitor.slope(0), 1 / monitor.slope(1)),
                            errors.data(),
                            errors.data(),
                            block);
            d_transmitter.learn_echoes(d_finished, errors.data());
        }
    }
}

void tracking_equalizer::recover_block(int64_t end)
{
    const int64_t first = d_recovered;
    d_transmitter.settle_image(first, d_tracked.at(first, block));
    if (first + block + 2 * cut_symbols > end) {
        return;
    }
    for (size_t k = 0; d_logger.active() && k < equalizer_block; k += logged_block) {
        d_logger.note_tracking(first + static_cast<int64_t>(k),
                               frame_of_block(k, logged_block, d_tracker.offset()),
                               samples_of_block(first).data() + 2 * k);
    }
    if (first < d_start.run_in) {
        if (d_monitor.looks_calm(d_tracked.at(first, block))) {
            observe_block();
            d_evidence.pop_back();
        }
        return;
    }
    d_tracker_has_agreed = d_tracker_has_agreed || d_tracker.locked();
    const bool blind_lock = d_locked && d_tracker.pilots() == nullptr;
    if (first - d_last_observed >= observing_interval(end) ||
        (blind_lock && !d_monitor.looks_calm(d_tracked.at(first, block)))) {
        observe_block();
    }
    if (d_locked && !d_in_doubt && d_design.settings.front_end &&
        d_audit.wants(first, std::max(noise()[0], noise()[1]))) {
        audit_block();
    }
}

void tracking_equalizer::audit_block()
{
    const dual_in symbols = d_tracked.at(d_recovered, block);
    dual_buffer<block> errors;
    dual_buffer<block> tap_errors;
    d_monitor.errors_of(symbols, errors.data(), d_tracker.pilots(), d_recovered);
    frame_of_block().undo(errors.data(), tap_errors.data());
    const double ramp = d_sampler.carrier().ramp;
    if (!d_audit.take(symbols, errors.data(), tap_errors.data())) {
        return;
    }
    std::vector<double> tones;
    for (const double frequency : d_audit.find_tones(ramp)) {
        // A line at a carrier is its leak.
        if (std::abs(std::abs(frequency - d_tracker.offset()) -
                     std::abs(d_tracker.split())) > same_line) {
            tones.push_back(frequency -
                            ramp * static_cast<double>(d_sampler.next_symbol() -
                                                       d_recovered - block));
        }
    }
    // Echoes show better once a new tone is gone.
    if (d_sampler.add_tones(tones)) {
        return;
    }
    const auto echoes = d_audit.find_echoes(d_transmitter.echoes());
    for (const echo_canceller::tile& tile : echoes) {
        d_transmitter.add_echoes(tile);
    }
    if (echoes.empty()) {
        d_audit.accept_noise();
    }
}

int64_t tracking_equalizer::observing_interval(int64_t end) const
{
    // The first blocks and the last are all looked at, so that no break can hide there.
    const bool at_edge = d_recovered < d_start.run_in + alert_interval ||
                         d_recovered + alert_interval > end;
    const bool tracker_doubts = d_tracker_has_agreed && !d_tracker.locked();
    const auto& mirror = d_transmitter.mirror();
    const size_t own = d_butterfly.learning_interval();
    const size_t learning = mirror ? std::min(own, mirror->learning_interval()) : own;
    if (at_edge || d_in_doubt ||
        (d_locked && (learning == 1 || tracker_doubts || d_timing.alert()))) {
        return block;
    }
    const bool moving = d_recovered < loop_settling_symbols ||
                        learning * block <= alert_interval ||
                        (d_design.settings.front_end && d_jitter.awake()) ||
                        d_sop.delay_rate() * loop_settling_symbols > 3 * moving_delay ||
                        d_design.inputs > d_design.polarizations;
    return moving ? alert_interval : calm_interval;
}

void tracking_equalizer::observe_block()
{
    const int64_t first = d_recovered;
    const auto elapsed =
        static_cast<float>(first - std::exchange(d_last_observed, first));
    dual_buffer<block> errors;
    lock_evidence& evidence =
        d_evidence.emplace_back(lock_evidence{ first, first + block });
    evidence.points = d_monitor.observe(
        d_tracked.at(first, block), errors.data(), d_locked, d_tracker.pilots(), first);
    if (d_tracker.pilots() != nullptr) {
        using state = lock_evidence::pilot_state;
        evidence.pilots =
            !d_tracker.locked()
                ? state::missing
                : (d_tracker.doubts_pilots() ? state::doubtful : state::present);
    } else {
        evidence.moments = d_tracker.locked() && d_monitor.has_moments();
    }
    if (evidence.points > 0 && !d_tracker.lacks_pilots()) {
        learn_from_block(errors.data(), elapsed, evidence);
    }
}

carrier_frame tracking_equalizer::frame_of_block(size_t first, size_t n, double offset)
{
    return carrier_frame::between(d_corrected.at(d_recovered, block) + first,
                                  d_tracked.at(d_recovered, block) + first,
                                  n,
                                  offset,
                                  d_tracker.split(),
                                  d_design.polarizations);
}

timing_loop::verdict tracking_equalizer::follow_timing(const dual_view& samples,
                                                       dual_in errors)
{
    if (!d_design.settings.front_end) {
        return timing_loop::verdict::followed;
    }
    double lateness = -centring_weight * d_centroid_error;
    double variance = 0;
    // Under a wide pulse a timing error makes little interference for the decisions to
    // show, but the band edges are then strong.
    if (d_design.settings.rolloff > wide_rolloff) {
        lateness +=
            timing_error(d_butterfly.taps(), edge_correlation(d_edges.measure(samples)));
    } else {
        dual_buffer<block> slopes;
        d_butterfly.filter_slope(samples.data(), slopes.data());
        lateness += timing_error(slopes.data(), errors, block) +
                    d_timing.cancelled(d_recovered / block);
        variance = timing_variance(slopes.data(), errors, block);
    }
    return d_timing.take(d_recovered / block, lateness, variance);
}

void tracking_equalizer::learn_from_block(dual_out errors,
                                          float elapsed,
                                          lock_evidence& evidence)
{
    const int64_t first = d_recovered;
    const dual_in y = d_tracked.at(first, block);
    const dual_view around = samples_of_block(first);
    const dual_in samples = around.data();
    // A wild sample, which the tracker has blanked, would throw the taps.
    const auto [in_x, in_y] =
        simd::energies(moved(samples, -static_cast<int64_t>(d_design.reach)),
                       2 * (block + d_design.reach));
    const float power = (in_x + in_y) / static_cast<float>(block + d_design.reach);
    if (power > 4 * std::exchange(d_input_power, power) && first > 0) {
        return;
    }

    // What the errors hold of the symbols themselves is the tracker's to correct.
    jones own = simd::outer_sum(y, y, block);
    own[3] = d_design.polarizations == 1 ? own[0] : own[3];
    dual_buffer<block> along;
    simd::transform(
        product(simd::outer_sum(errors, y, block), inverse(own)), y, along.data(), block);
    for (size_t p = 0; p < d_design.polarizations; ++p) {
        const float scale = 1 / d_monitor.slope(p);
        std::transform(errors[p],
                       errors[p] + block,
                       along.data()[p],
                       errors[p],
                       [scale](sample a, sample b) { return scale * (a - b); });
    }
    const carrier_frame frame = frame_of_block();
    dual_buffer<block> tap_errors;
    frame.undo(errors, tap_errors.data());
    if (const auto timing = follow_timing(around, tap_errors.data());
        timing != timing_loop::verdict::followed) {
        evidence.timing_jumped = timing == timing_loop::verdict::jumped;
        return;
    }
    d_undoing = frame.matrix;
    d_good_levels = d_tracker.locked() ? d_monitor.noise_levels() : d_good_levels;

    // Wrong decisions make the errors noisy, so the loops then slow down.
    const float bandwidth = std::sqrt(d_monitor.slope(0)) / delay_loop_memory *
                            std::min(alert_interval / elapsed, 1.0F);
    const float gain = elapsed * bandwidth;
    follow_tones(d_sampler,
                 d_butterfly.taps(),
                 first,
                 tap_errors.data(),
                 gain,
                 gain * bandwidth / 4);
    if (auto& mirror = d_transmitter.mirror()) {
        mirror->learn(first,
                      product(frame.matrix, d_butterfly.taps().response(0)),
                      y,
                      errors,
                      gain,
                      gain * bandwidth / 4);
    }
    if (d_design.polarizations == 2) {
        d_sop.learn(
            pmd_error(
                d_corrected.at(first, block), tap_errors.data(), block, d_sop.lag()),
            gain,
            gain * bandwidth / 4);
    } else if (d_design.inputs == 2) {
        d_combiner.follow(samples, d_butterfly.taps());
    }

    if (first - d_last_update >=
        block * static_cast<int64_t>(d_butterfly.learning_interval())) {
        d_last_update = first;
        d_butterfly.learn(samples, tap_errors.data());
        if (++d_updates % 4 == 0) {
            d_centroid_error = d_butterfly.taps().centroid() - d_start.taps.centroid();
        }
    }
    // These change slowly, however fast the taps must move.
    image_canceller& image = d_transmitter.image();
    if (d_design.settings.correct_iq &&
        first - d_last_image_update >=
            (image.active() ? image_interval : study_interval)) {
        d_last_image_update = first;
        image.learn(
            y, errors, block, block, image_step, std::max(noise()[0], noise()[1]));
    }
    if (first - d_last_study >= study_interval) {
        d_last_study = first;
        d_sop.study(d_butterfly.taps());
    }
}

dual_in tracking_equalizer::output(int64_t first, size_t n)
{
    d_taken = first;
    return (d_design.settings.tracked ? d_tracked : d_corrected).at(first, n);
}

equalizer_solution tracking_equalizer::solution() const
{
    equalizer_solution now = d_start;
    now.taps = d_butterfly.taps();
    now.taps.multiply(d_undoing);
    now.image = d_transmitter.image();
    now.echoes = d_transmitter.echoes();
    if (const auto& mirror = d_transmitter.mirror()) {
        now.mirror = mirror->solution(d_sampler);
    }
    now.carrier = d_sampler.carrier();
    now.carrier.frequency += d_tracker.offset();
    now.split = d_tracker.split();
    now.moving_leak = d_tracker.moving_leak();
    now.delays.clear();
    now.level = d_tracker.level_moves() ? std::optional(moving_level{}) : std::nullopt;
    now.noise_levels = d_good_levels;
    now.pmd_drift.reset();
    return now;
}

} // namespace gr::poltrack::dsp
