// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/equalizer/transmitter_canceller.h"

#include "dsp/simd/array_kernels.h"

namespace gr::poltrack::dsp {

namespace {

// A transmitter hardly changes, and this step leaves a misadjustment of 0.001 dB a tile.
constexpr float echo_step = 0.004F;
// So does this one of its phase alone.
constexpr float echo_turning = 0.2F;

// The tracker turns the prediction alike for so many symbols.
constexpr size_t steady_symbols = 16;

} // namespace

void transmitter_canceller::start(const receiver_design& design,
                                  const sampler& front,
                                  const equalizer_solution& solution)
{
    d_mirror.reset();
    if (solution.mirror) {
        d_mirror.emplace(design, front, *solution.mirror);
    }
    d_image = solution.image;
    d_echoes = solution.echoes;
    d_first_block.reset();
    d_first_echo_block.reset();
}

void transmitter_canceller::predict(int64_t first,
                                    const carrier_frame& frame,
                                    const butterfly_taps& taps,
                                    const dual_view& equalized,
                                    dual_out out)
{
    constexpr size_t block = equalizer_block;
    if (!d_first_block) {
        d_first_block = first;
        d_predicted.restart(first);
        d_images.restart(first);
    }
    constexpr int64_t reach = image_canceller::greatest_reach;
    dual_buffer<block + reach + image_margin> aligned;
    // settle_image() takes out what the offset turns within the block.
    carrier_frame{ frame.matrix, 0, frame.split }.apply(
        equalized.read(-reach, aligned.x.size()),
        -reach,
        aligned.x.size(),
        aligned.data());
    const dual_out predicted = d_predicted.grow(block);
    const dual_out images = d_images.grow(block);
    d_image.correct(aligned.data() + reach, images, predicted);
    if (d_mirror) {
        dual_buffer<block> part;
        d_mirror->correction(first, product(frame.matrix, taps.response(0)), part.data());
        simd::add(part.data(), images, block);
        simd::add(part.data(), predicted, block);
    }

    if (d_echoes.active()) {
        if (!d_first_echo_block) {
            d_first_echo_block = first;
            d_echo_parts.restart(first);
            d_with_echoes.restart(first);
        }
        d_echo_parts.pad(block);
        const dual_out part = d_echo_parts.at(first, block);
        d_echoes.add(
            [&](int64_t from, dual_out window) {
                equalized.copy(from, echo_canceller::window_size, window);
                frame.apply(window, from, echo_canceller::window_size, window);
            },
            part);
        simd::add(part, predicted, block);
    }
    frame.undo(predicted, out);
}

void transmitter_canceller::settle_image(int64_t first, dual_out tracked)
{
    constexpr size_t block = equalizer_block;
    if (!d_first_block || first < *d_first_block) {
        return;
    }
    const dual_in predicted = d_predicted.at(first, block);
    if (d_image.active() || d_mirror) {
        simd::rephase_correction(
            predicted, d_images.at(first, block), d_image.applied_leak(), tracked, block);
    }
    if (has_echoes_in(first)) {
        const dual_in part = d_echo_parts.at(first, block);
        const dual_out with_echoes = d_with_echoes.grow(block);
        for (size_t k = 0; k < block; k += steady_symbols) {
            const jones turns =
                simd::outer_sum(tracked + k, predicted + k, steady_symbols);
            const std::array<float, 2> energies =
                simd::energies(predicted + k, steady_symbols);
            for (size_t p = 0; p < 2; ++p) {
                const sample turn = turns[3 * p] / (energies[p] + 1e-20F);
                for (size_t i = k; i < k + steady_symbols; ++i) {
                    with_echoes[p][i] = tracked[p][i] - turn * part[p][i];
                }
            }
        }
    }
    d_predicted.forget_before(first + block);
    d_images.forget_before(first + block);
    d_echo_parts.forget_before(first + block);
}

echo_canceller::reader transmitter_canceller::with_echoes_at(int64_t first)
{
    return echo_canceller::reader_of(d_with_echoes.view(first, equalizer_block));
}

void transmitter_canceller::settle_echoes(int64_t first, dual_out tracked)
{
    if (has_echoes_in(first)) {
        copy_symbols(d_with_echoes.at(first, equalizer_block), tracked, equalizer_block);
        d_echoes.add(with_echoes_at(first), tracked);
    }
}

void transmitter_canceller::learn_echoes(int64_t first, dual_in errors)
{
    if (has_echoes_in(first)) {
        d_echoes.learn(with_echoes_at(first), errors, echo_step, echo_turning);
    }
}

void transmitter_canceller::forget_before(int64_t first)
{
    d_with_echoes.forget_before(first - d_echoes.history());
    if (d_mirror) {
        d_mirror->forget_before(first);
    }
}

} // namespace gr::poltrack::dsp
