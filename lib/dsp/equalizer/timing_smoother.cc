// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/equalizer/timing_smoother.h"

#include "dsp/equalizer/butterfly_taps.h"
#include "dsp/simd/array_kernels.h"
#include <utility>

namespace gr::poltrack::dsp {

namespace {

// From one block to the next, the weights of each memory fall to these shares.
constexpr std::array<float, 4> smoothing_decays{ 0.25F, 0.5F, 0.7F, 0.85F };
// In blocks that were measured: for the choice of memory, and for the surprise.
constexpr float choice_memory = 48;
constexpr float surprise_memory = 16;
// It is awake while the surprise is above this, which is a cost of 0.02 dB, and at least
// for so many blocks. Asleep, it measures one block in so many.
constexpr float waking_surprise = 3;
constexpr size_t shortest_awake = 24;
constexpr size_t sleeping_interval = 16;
// A block with this many times the usual error lies at a break.
constexpr float broken_error_ratio = 4;

} // namespace

timing_smoother::timing_smoother(double rolloff)
{
    for (int64_t j = 1; j <= reach; ++j) {
        // This is the derivative of the raised cosine at a whole number of symbols.
        const double part = 2 * rolloff * static_cast<double>(j);
        const double taper = std::abs(part - 1) < 1e-6
                                 ? pi / 4
                                 : std::cos(pi * part / 2) / (1 - part * part);
        const auto slope =
            static_cast<float>((j % 2 == 1 ? taper : -taper) / static_cast<double>(j));
        d_shapes[0][reach + j].fill(slope);
        d_shapes[0][reach - j].fill(-slope);
    }
    d_shapes[1][reach + 1].fill({ 0, 1 });
    d_shapes[1][reach - 1].fill({ 0, 1 });
}

void timing_smoother::start(bool tuned)
{
    d_blocks.assign(lookahead_blocks, {});
    d_usual_error = 0;
    if (!tuned) {
        d_errors = {};
        d_surprise = 0;
        d_count = 0;
        d_awake = true;
    }
}

bool timing_smoother::wants_block() const
{
    return d_awake || d_count % sleeping_interval == 0;
}

void timing_smoother::filter(const dual_view& symbols,
                             const shape_taps& taps,
                             dual_out out)
{
    d_window.load(
        symbols.read(-reach, equalizer_block + 2 * reach + simd::fir_window::overread) +
            reach,
        reach);
    d_window.filter_each(&taps[reach], out);
}

void timing_smoother::pass()
{
    d_blocks.emplace_back();
    d_count += 1;
}

void timing_smoother::measure(const dual_view& symbols, dual_in errors)
{
    pass();
    const auto [in_x, in_y] = simd::energies(errors, equalizer_block);
    const float error = in_x + in_y;
    const bool broken = d_usual_error > 0 && error > broken_error_ratio * d_usual_error;
    d_usual_error += (error - d_usual_error) / (d_usual_error > 0 ? surprise_memory : 1);
    if (broken || !(error > 0)) {
        return;
    }
    measured_block& block = d_blocks.back();
    block.weight = 1;
    float surprise = 0;
    dual_buffer<equalizer_block> shaped;
    for (size_t shape = 0; shape < shapes; ++shape) {
        filter(symbols, d_shapes[shape], shaped.data());
        const auto [of_x, of_y] = simd::energies(shaped.data(), equalizer_block);
        const float sum =
            trace(simd::outer_sum(errors, shaped.data(), equalizer_block)).real();
        block.values[shape] = sum / (of_x + of_y + 1e-20F);
        surprise += 2 * equalizer_block * sum * sum /
                    (in_x * of_x + in_y * of_y + 1e-30F) / shapes;
    }
    d_surprise += (surprise - d_surprise) / surprise_memory;
    const bool awake = d_surprise > waking_surprise / (d_awake ? 2 : 1) ||
                       (d_awake && d_count < shortest_awake);
    d_count = awake == std::exchange(d_awake, awake) ? d_count : 1;
}

std::pair<float, float> timing_smoother::neighbours(size_t shape, size_t memory) const
{
    float sum = 0;
    float weights = 0;
    float weight = 1;
    for (size_t distance = 1; distance <= lookahead_blocks; ++distance) {
        weight *= smoothing_decays[memory];
        for (const size_t i :
             { lookahead_blocks - distance, lookahead_blocks + distance }) {
            if (i < d_blocks.size()) {
                sum += weight * d_blocks[i].weight * d_blocks[i].values[shape];
                weights += weight * d_blocks[i].weight;
            }
        }
    }
    return { weights > 0 ? sum / weights : 0, weights };
}

float timing_smoother::smoothed(size_t shape)
{
    const measured_block& own = d_blocks[lookahead_blocks];
    std::array<float, memories + 1>& errors = d_errors[shape];
    for (size_t memory = 0; memory <= memories; ++memory) {
        const float miss =
            own.values[shape] - (memory < memories ? neighbours(shape, memory).first : 0);
        errors[memory] += own.weight * (miss * miss - errors[memory]) / choice_memory;
    }
    const auto best = static_cast<size_t>(std::min_element(errors.begin(), errors.end()) -
                                          errors.begin());
    if (best == memories) {
        return 0;
    }
    const auto [mean, weights] = neighbours(shape, best);
    return (mean * weights + own.weight * own.values[shape]) /
           (weights + own.weight + 1e-20F);
}

void timing_smoother::correct(const dual_view& symbols, dual_out out)
{
    if (d_awake) {
        shape_taps taps{};
        taps[reach].fill(1);
        for (size_t shape = 0; shape < shapes; ++shape) {
            const float value = smoothed(shape);
            for (size_t j = 0; j < taps.size(); ++j) {
                taps[j].fill(taps[j][0] + value * d_shapes[shape][j][0]);
            }
        }
        filter(symbols, taps, out);
    }
    d_blocks.pop_front();
}

} // namespace gr::poltrack::dsp
