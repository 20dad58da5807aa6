// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/equalizer/echo_canceller.h"

#include "dsp/core/pauli.h"
#include "dsp/equalizer/image_canceller.h"
#include "dsp/simd/array_kernels.h"

namespace gr::poltrack::dsp {

bool echo_canceller::may_have(const receiver_design& design,
                              std::ptrdiff_t index,
                              bool image)
{
    const std::ptrdiff_t farthest = std::abs(index) * tile_length + tile_reach;
    if (index > 0 && design.settings.max_latency) {
        return false;
    }
    return image ? design.densities.circular() && design.settings.correct_iq &&
                       farthest > image_canceller::greatest_reach
                 : index != 0 && static_cast<size_t>(2 * farthest) > design.reach;
}

void echo_canceller::add_tile(const tile& more)
{
    for (tile& one : d_tiles) {
        if (one.index == more.index && one.image == more.image) {
            for (size_t j = 0; j < one.taps.size(); ++j) {
                one.taps[j] = { one.taps[j][0] + more.taps[j][0],
                                one.taps[j][1] + more.taps[j][1] };
            }
            return;
        }
    }
    if (d_tiles.size() < most_tiles) {
        d_tiles.push_back(more);
    }
}

bool echo_canceller::has(std::ptrdiff_t index, bool image) const
{
    return std::any_of(d_tiles.begin(), d_tiles.end(), [&](const tile& one) {
        return one.index == index && one.image == image;
    });
}

int64_t echo_canceller::history() const
{
    int64_t farthest = 0;
    for (const tile& one : d_tiles) {
        farthest = std::max<int64_t>(farthest, tile_reach - one.lag());
    }
    return farthest;
}

int64_t echo_canceller::lookahead() const
{
    int64_t farthest = 0;
    for (const tile& one : d_tiles) {
        farthest = std::max<int64_t>(farthest, tile_reach + one.lag());
    }
    return farthest;
}

echo_canceller::reader echo_canceller::reader_of(const dual_view& symbols)
{
    return [symbols](int64_t first, dual_out window) {
        symbols.copy(first, window_size, window);
    };
}

void echo_canceller::load(const reader& read, const tile& one)
{
    dual_buffer<window_size + simd::fir_window::overread> symbols;
    read(one.lag() - tile_reach, symbols.data());
    d_window.load(symbols.data() + window_lead, tile_reach);
}

void echo_canceller::add(const reader& read, dual_out block)
{
    constexpr size_t n = simd::fir_window::outputs;
    dual_buffer<n> part;
    for (const tile& one : d_tiles) {
        load(read, one);
        if (one.image) {
            d_window.filter_image(&one.taps[tile_reach], part.data());
        } else {
            d_window.filter_each(&one.taps[tile_reach], part.data());
        }
        simd::add(part.data(), block, n);
    }
}

void echo_canceller::learn(const reader& read, dual_in errors, float step, float turning)
{
    constexpr auto n = static_cast<float>(simd::fir_window::outputs);
    const float scale = step / n;
    // A tile that is weaker than the errors of its own step has no phase to follow.
    const auto [in_x, in_y] = simd::energies(errors, simd::fir_window::outputs);
    const float faint = tile_length * (in_x + in_y) / (n * n) + 1e-20F;
    for (tile& one : d_tiles) {
        load(read, one);
        std::array<point, tile_length> sums;
        if (one.image) {
            d_window.image_gradient(errors, &sums[tile_reach]);
        } else {
            std::array<jones, tile_length> all;
            d_window.gradient(errors, &all[tile_reach]);
            std::transform(all.begin(), all.end(), sums.begin(), [](const jones& sum) {
                return point{ sum[0], sum[3] };
            });
        }
        sample along = 0;
        float power = faint;
        for (size_t j = 0; j < sums.size(); ++j) {
            along += trace(outer(sums[j], one.taps[j])) / n;
            power += trace(outer(one.taps[j], one.taps[j])).real();
        }
        const sample turn = unit_phasor(turning * along.imag() / power);
        for (size_t j = 0; j < sums.size(); ++j) {
            one.taps[j] = { turn * one.taps[j][0] + scale * sums[j][0],
                            turn * one.taps[j][1] + scale * sums[j][1] };
        }
    }
}

void echo_canceller::rearrange(bool swap, const point& phasors)
{
    for (tile& one : d_tiles) {
        for (point& weights : one.taps) {
            const point turns =
                one.image ? point{ phasors[0] * phasors[0], phasors[1] * phasors[1] }
                          : point{ 1, 1 };
            weights = { turns[0] * weights[swap ? 1 : 0],
                        turns[1] * weights[swap ? 0 : 1] };
        }
    }
}

} // namespace gr::poltrack::dsp
