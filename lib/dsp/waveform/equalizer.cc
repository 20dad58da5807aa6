// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/waveform/equalizer.h"

#include "dsp/estimate/lead_in.h"
#include "dsp/estimate/offset_search.h"
#include "dsp/modem/modulus.h"
#include "dsp/waveform/rates.h"

namespace gr::poltrack::dsp {
namespace {

// In blocks.
constexpr size_t opening_blocks = 200;
constexpr size_t modulus_blocks = 120;
constexpr size_t annealing_blocks = 400;
constexpr size_t decision_blocks = 500;
constexpr size_t patience_blocks = 64;

constexpr float modulus_step = 0.25F;

//! exp(-i (phase + k turn)).
void unwinding(double phase, double turn, sample* phasors, size_t n)
{
    constexpr size_t apart = 16; // independent products, which vectorize
    const sample step(std::polar(1.0, -turn));
    const sample leap(std::polar(1.0, -turn * apart));
    phasors[0] = sample(std::polar(1.0, -phase));
    for (size_t k = 1; k < apart; ++k) {
        phasors[k] = phasors[k - 1] * step;
    }
    for (size_t k = apart; k < n; ++k) {
        phasors[k] = phasors[k - apart] * leap;
    }
}

} // namespace

equalizer::equalizer(const constellation::sptr& format, int64_t taps)
    : d_loop(std::make_shared<auto_loop>(format, 0, false)),
      d_tracker(format, d_loop, { {}, false }),
      d_filter(checked_taps(taps)),
      d_modulus(coarse_powers(format, 1)[0]),
      d_switched(is_switched(*format))
{
    set_shape(
        { 2 * symbols, static_cast<size_t>(taps) + 2, 2 * symbols * opening_blocks });
}

void equalizer::walk::advance()
{
    if (index == (backward ? 0 : blocks - 1)) {
        backward = !backward; // the same block again, the other way
    } else {
        index = backward ? index - 1 : index + 1;
    }
}

void equalizer::adapt_by_modulus(float step)
{
    for (size_t k = 0; k < symbols; ++k) {
        const float x = std::norm(d_equalized.x[k]);
        const float y = std::norm(d_equalized.y[k]);
        // The limit keeps a wild sample from throwing the taps.
        d_error.x[k] =
            d_equalized.x[k] *
            std::max((d_switched ? symbol_energy - 2 * y : d_modulus) - x, -3.0F);
        d_error.y[k] =
            d_equalized.y[k] *
            std::max((d_switched ? symbol_energy - 2 * x : d_modulus) - y, -3.0F);
    }
    d_filter.adapt(d_error.data(), d_switched ? step / 2 : step);
}

// Runs the tracker over the equalized block, whose first symbol has the carrier phase
// given.
void equalizer::track(double phase, bool backward, bool for_error)
{
    d_backward = backward;
    unwinding(phase, d_turn, d_carrier.data(), symbols);
    simd::multiply(d_equalized.data(),
                   { d_carrier.data(), d_carrier.data() },
                   d_recovered.data(),
                   symbols);
    if (backward) {
        std::reverse(d_recovered.x.begin(), d_recovered.x.end());
        std::reverse(d_recovered.y.begin(), d_recovered.y.end());
    }
    d_tracker.process(
        d_recovered.data(),
        for_error
            ? tracking_output{ d_recovered.data(), d_error.data(), d_channel.data() }
            : tracking_output{ d_recovered.data() },
        symbols);
}

// Decision less sample, turned back to the filter's output.
dual_in equalizer::decision_error()
{
    for (size_t k = 0; k < symbols; ++k) {
        // A blanked sample has no error to teach.
        const float weight = d_recovered.x[k] == sample(0) ? 0.0F : 1.0F;
        const point error = product(
            d_channel[k],
            point{ d_error.x[k] - d_recovered.x[k], d_error.y[k] - d_recovered.y[k] });
        const sample back =
            weight * std::conj(d_carrier[d_backward ? symbols - 1 - k : k]);
        d_error.x[k] = error[0] * back;
        d_error.y[k] = error[1] * back;
    }
    if (d_backward) {
        std::reverse(d_error.x.begin(), d_error.x.end());
        std::reverse(d_error.y.begin(), d_error.y.end());
    }
    return d_error.data();
}

double equalizer::find_offset(walk& at)
{
    std::vector<point> equalized;
    while (at.index != 0 || at.backward) {
        d_filter.filter(at.block(), d_equalized.data());
        adapt_by_modulus(modulus_step);
        at.advance();
    }
    for (size_t i = 0; i < std::min<size_t>(at.blocks, 50); ++i, at.advance()) {
        d_filter.filter(at.block(), d_equalized.data());
        adapt_by_modulus(modulus_step / 2);
        for (size_t k = 0; k < symbols; ++k) {
            equalized.push_back({ d_equalized.x[k], d_equalized.y[k] });
        }
    }
    return find_carrier_offset(equalized, d_loop->format().symmetry()).value_or(0);
}

bool equalizer::acquire(walk& at, const jones& first_guess)
{
    d_filter.start(first_guess);
    for (size_t i = 0; i < 2 * modulus_blocks; ++i, at.advance()) {
        if (i == modulus_blocks && !d_switched) {
            d_filter.mirror();
        }
        d_filter.filter(at.block(), d_equalized.data());
        adapt_by_modulus(modulus_step);
    }
    d_turn = find_offset(at);

    d_tracker.reset();
    const auto filter_and_track = [&] {
        d_filter.filter(at.block(), d_equalized.data());
        track(d_turn * static_cast<double>(symbols * at.index), at.backward);
    };
    // CMA's own noise falls with its step, until decisions are good enough to take over.
    for (size_t i = 0; i < annealing_blocks && !locked(); ++i, at.advance()) {
        filter_and_track();
        adapt_by_modulus(modulus_step *
                         std::pow(0.03F, static_cast<float>(i) / annealing_blocks));
    }
    for (size_t i = 0; i < decision_blocks || at.index != 0 || at.backward;
         ++i, at.advance()) {
        filter_and_track();
        if (locked()) {
            d_filter.adapt(decision_error());
        } else if (i % 50 >= 15) { // not while the tracker starts
            d_filter.adapt(decision_error(), 0.03F);
        }
        // A turning SOP hides a skew at times, so it is looked for more than once.
        const bool look = locked() && i % 50 == 49 && i + 100 < decision_blocks &&
                          d_loop->format().separable();
        if (look && d_filter.remove_skew(inverse(d_tracker.channel()))) {
            d_tracker.reset();
        }
    }
    return locked();
}

void equalizer::train(dual_in in, size_t n)
{
    d_silent = lead_in(in, n) / 2;
    // The first guesses are far apart on the Poincare sphere.
    constexpr float half = 0.70710678F;
    const std::array<jones, 3> guesses{
        identity,
        jones{ half, half, -half, half },
        jones{ half, sample(0, half), sample(0, half), half }
    };

    walk at{ in + 2 * d_silent, (n - 2 * d_silent) / (2 * symbols) };
    d_filter.survey(at.first, n - 2 * d_silent);
    d_tracker.reset();
    if (at.blocks < 4 ||
        std::none_of(guesses.begin(), guesses.end(), [&](const jones& guess) {
            return acquire(at, guess);
        })) {
        d_filter.start(identity);
        d_tracker.reset();
        d_turn = 0;
    }
    d_acquired = locked();
    d_alignment = inverse(d_tracker.channel());
    d_output_turn = d_turn;
    d_phase = d_output_phase = -d_turn * static_cast<double>(d_silent);
    d_unlocked_blocks = 0;
    d_blocks = 0;
}

void equalizer::run(dual_in in, size_t n)
{
    d_filter.filter(in, d_equalized.data());
    const size_t silent = std::min(d_silent, symbols);
    d_silent -= silent;
    std::fill_n(d_equalized.x.begin(), silent, 0);
    std::fill_n(d_equalized.y.begin(), silent, 0);

    const size_t count = (n + 1) / 2;
    const dual_out out = emit(count);
    unwinding(d_output_phase, d_output_turn, d_carrier.data(), symbols);
    simd::transform(d_alignment, d_equalized.data(), out, count);
    simd::multiply(out, { d_carrier.data(), d_carrier.data() }, out, count);

    if (silent == 0 && count == symbols) {
        const bool learning = !d_filter.settled() || ++d_blocks % 4 == 0;
        track(d_phase, false, learning);
        if (learning && locked()) {
            d_filter.adapt(decision_error());
        }
        d_unlocked_blocks = locked() ? 0 : d_unlocked_blocks + 1;
    }
    d_phase = std::remainder(d_phase + d_turn * symbols, 2 * pi);
    d_output_phase = std::remainder(d_output_phase + d_output_turn * symbols, 2 * pi);
    d_output_turn +=
        locked() ? (d_turn + d_loop->carrier_turn() - d_output_turn) / 32 : 0;
    if (d_unlocked_blocks >= (d_acquired ? patience_blocks : 4 * opening_blocks)) {
        retrain();
    }
}

} // namespace gr::poltrack::dsp
