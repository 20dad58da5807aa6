// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/equalizer/tracking_equalizer.h"

#include "dsp/simd/array_kernels.h"

namespace gr::poltrack::dsp {
namespace {

// The loops have their full bandwidth when they learn once in this many symbols. They
// keep it while they settle, and while something moves.
constexpr int64_t alert_interval = 4 * equalizer_block;
constexpr int64_t loop_settling_symbols = 16000;

// A timing error or a PMD that lasts counts as movement from this many symbols on.
constexpr double moving_delay = 0.015;

// The time constant of the loops for timing and for the SOP, in symbols. It is twice the
// delay round them, and their jitter costs 0.02 dB.
constexpr float delay_loop_memory = 2400;

// The taps and the clock both correct the timing. This much of the taps' shift counts as
// a timing error, so that they do not wander apart.
constexpr double centring_weight = 0.02;

// The sampler takes over the tracker's carrier offset this slowly, in symbols, so that
// the two loops do not ring.
constexpr double offset_memory = 6e4;

// The transmitter hardly changes, and this step leaves a misadjustment of 0.002 dB a tap.
constexpr float image_step = 0.008F;

// The end of the signal cuts the pulses of about this many symbols on either side. So
// many before those are repeated after it.
constexpr int64_t cut_symbols = 3;
constexpr int64_t reflected_symbols = 2 * equalizer_block;

constexpr auto image_margin = static_cast<int64_t>(image_canceller::margin);

} // namespace

tracking_equalizer::tracking_equalizer(const receiver_design& design)
    : d_design(design),
      d_butterfly(design.reach),
      d_tracker(design),
      d_monitor(design),
      d_sop(design.settings.rolloff),
      d_edges(2, design.settings.rolloff)
{
}

void tracking_equalizer::start(const equalizer_solution& solution, bool tuned)
{
    d_start = solution;
    d_tracker_has_agreed = false;
    d_butterfly.start(solution);
    d_image = solution.image;
    d_tracker.start(solution, tuned);
    d_monitor.start(solution);
    d_combiner.start();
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
    d_tracked.restart(-static_cast<int64_t>(carrier_tracker::delay));
    d_first_image = std::numeric_limits<int64_t>::max();
    d_recovered = d_taken = d_last_update = d_updates = 0;
    d_last_observed = -block;
    d_centroid_error = d_mean_advance = 0;
    d_channel = identity;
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

sampler_correction tracking_equalizer::advance(int64_t end)
{
    const auto margin = static_cast<int64_t>(d_design.margin_symbols());
    while (2 * (d_equalized.end() + block + margin) <= d_samples.end()) {
        const dual_in samples = samples_of_block(d_equalized.end()).data();
        d_butterfly.filter(samples, d_equalized.grow(block));
        if (d_design.polarizations == 2 && d_locked) {
            d_sop.advance(d_butterfly.taps(), block);
        }
    }
    while (d_corrected.end() + block + image_margin <= d_equalized.end()) {
        track_block(end);
    }
    sampler_correction correction;
    for (; d_recovered + block + image_margin <= d_tracked.end(); d_recovered += block) {
        finish_block(end, correction);
    }
    d_samples.forget_before(2 * (d_recovered - margin));
    d_equalized.forget_before(d_corrected.end() - image_margin);
    d_predicted.forget_before(d_recovered);
    d_images.forget_before(d_recovered);
    const int64_t learnt =
        std::min(d_recovered - image_margin, end - cut_symbols - reflected_symbols);
    const int64_t taken = std::min(d_taken, learnt);
    d_corrected.forget_before(d_design.settings.tracked ? learnt : taken);
    d_tracked.forget_before(d_design.settings.tracked ? taken : learnt);
    return correction;
}

// The image is cancelled at the carrier that the tracker predicts, so that it sees clean
// points.
void tracking_equalizer::track_block(int64_t end)
{
    const int64_t first = d_corrected.end();
    const dual_out corrected = d_corrected.grow(block);
    if (d_image.active()) {
        if (d_first_image > first) {
            d_first_image = first;
            d_predicted.restart(first);
            d_images.restart(first);
        }
        constexpr int64_t reach = image_canceller::greatest_reach;
        const jones prediction = d_tracker.prediction();
        dual_buffer<block + reach + image_margin> aligned;
        simd::transform(prediction,
                        d_equalized.at(first - reach, block + 2 * reach + 8),
                        aligned.data(),
                        block + 2 * reach + 8);
        const dual_out image = d_images.grow(block);
        const dual_out predicted = d_predicted.grow(block);
        d_image.image_of(aligned.data() + reach, image);
        d_image.add(aligned.data() + reach, image, predicted);
        simd::transform(inverse(prediction), predicted, corrected, block);
    } else {
        copy_symbols(d_equalized.at(first, block), corrected, block);
    }
    if (d_corrected.end() > end && d_tracker.locked() && d_tracker.pilots() == nullptr) {
        reflect_beyond(end);
    }
    d_tracker.process(corrected, d_tracked.grow(block), end);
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

void tracking_equalizer::finish_block(int64_t end, sampler_correction& correction)
{
    const int64_t first = d_recovered;
    if (first >= d_first_image) {
        simd::rephase_correction(d_predicted.at(first, block),
                                 d_images.at(first, block),
                                 d_image.leak(),
                                 d_tracked.at(first, block),
                                 block);
    }
    if (first + block + 2 * cut_symbols > end) {
        return;
    }
    if (d_records != nullptr) {
        d_records->push_back({ first, channel_of_block() });
    }
    d_tracker_has_agreed = d_tracker_has_agreed || d_tracker.locked();
    const bool blind_lock = d_locked && d_tracker.pilots() == nullptr;
    if (first - d_last_observed >= observing_interval(end) ||
        (blind_lock && !d_monitor.looks_calm(d_tracked.at(first, block)))) {
        observe_block(correction);
    }
}

int64_t tracking_equalizer::observing_interval(int64_t end) const
{
    // The first blocks and the last are all looked at, so that no break can hide there.
    const bool at_edge =
        d_recovered < alert_interval || d_recovered + alert_interval > end;
    const bool tracker_doubts = d_tracker_has_agreed && !d_tracker.locked();
    const size_t learning = d_butterfly.learning_interval();
    if (at_edge || d_in_doubt || (d_locked && (learning == 1 || tracker_doubts))) {
        return block;
    }
    const bool moving = d_recovered < loop_settling_symbols ||
                        learning * block <= alert_interval ||
                        std::abs(d_mean_advance) > moving_delay ||
                        d_sop.delay_rate() * loop_settling_symbols > 3 * moving_delay ||
                        d_design.inputs > d_design.polarizations;
    return moving ? alert_interval : calm_interval;
}

void tracking_equalizer::observe_block(sampler_correction& correction)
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
        learn_from_block(errors.data(), elapsed, correction);
    }
}

jones tracking_equalizer::channel_of_block()
{
    const dual_in y = d_tracked.at(d_recovered, block);
    jones own = simd::outer_sum(y, y, block);
    jones cross = simd::outer_sum(d_corrected.at(d_recovered, block), y, block);
    if (d_design.polarizations == 1) {
        own[3] = own[0];
        cross[3] = cross[0];
    }
    return product(cross, inverse(own));
}

// Under a wide pulse a timing error makes little interference for the decisions to show,
// but the band edges are then strong.
double tracking_equalizer::lateness(const dual_view& samples, dual_in errors)
{
    constexpr double wide_rolloff = 0.6;
    if (d_design.settings.rolloff > wide_rolloff) {
        return timing_error(d_butterfly.taps(),
                            edge_correlation(d_edges.measure(samples)));
    }
    dual_buffer<block> slopes;
    d_butterfly.filter_slope(samples.data(), slopes.data());
    return timing_error(slopes.data(), errors, block);
}

void tracking_equalizer::learn_from_block(dual_out errors,
                                          float elapsed,
                                          sampler_correction& correction)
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
    d_channel = channel_of_block();
    d_good_levels = d_tracker.locked() ? d_monitor.noise_levels() : d_good_levels;
    dual_buffer<block> tap_errors;
    simd::transform(d_channel, errors, tap_errors.data(), block);

    // Wrong decisions make the errors noisy, so the loops then slow down.

    const float bandwidth = std::sqrt(d_monitor.slope(0)) / delay_loop_memory *
                            std::min(alert_interval / elapsed, 1.0F);
    const float gain = elapsed * bandwidth;
    const double advance =
        lateness(around, tap_errors.data()) - centring_weight * d_centroid_error;
    d_mean_advance += (advance - d_mean_advance) / 8;
    correction.delay -= gain * advance;
    correction.faster += gain * bandwidth / 4 * advance;
    correction.offset += d_tracker.offset() * elapsed / offset_memory;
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
        if (d_design.settings.correct_iq && (d_image.active() || d_updates % 4 == 0)) {
            d_image.learn(
                y, errors, block, block, image_step, std::max(noise()[0], noise()[1]));
        }
        if (++d_updates % 4 == 0) {
            d_centroid_error = d_butterfly.taps().centroid() - d_start.taps.centroid();
            d_sop.study(d_butterfly.taps());
        }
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
    now.taps.multiply(inverse(d_channel));
    now.image = d_image;
    now.offset = d_tracker.offset();
    now.noise_levels = d_good_levels;
    now.pmd_drift.reset();
    return now;
}

} // namespace gr::poltrack::dsp
