// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/core/dual_view.h"
#include "dsp/simd/filter_kernels.h"
#include <deque>

namespace gr::poltrack::dsp {

/*!
 * Takes out of recovered symbols what the timing loop was too late for: fast jitter, and
 * most of the phase noise that undoing a long fibre turns into interference.
 *
 * Both are a phase that moves and depends on frequency. Its slope and its curvature are
 * measured in each block, and smoothed from both sides with the memory that best predicts
 * a block from its neighbours. While they stand still it sleeps, and measures few blocks.
 */
class timing_smoother
{
public:
    //! A block is corrected once so many more have been measured.
    static constexpr size_t lookahead_blocks = 6;
    //! It reads so many symbols before a block.
    static constexpr int64_t reach = 8;

    explicit timing_smoother(double rolloff);

    //! If `tuned`, it stays awake or asleep, and keeps its memories.
    void start(bool tuned);
    bool awake() const { return d_awake; }

    //! Whether the next block should be measured, or else passed.
    bool wants_block() const;
    //! Takes the next block, with its margins, and its errors at a slope of 1.
    void measure(const dual_view& symbols, dual_in errors);
    void pass();
    //! Corrects the oldest block that it has not yet.
    void correct(const dual_view& symbols, dual_out out);

private:
    static constexpr size_t shapes = 2;
    static constexpr size_t memories = 4;
    using shape_taps = std::array<point, 2 * reach + 1>;

    struct measured_block {
        std::array<float, shapes> values{};
        float weight = 0;
    };

    void filter(const dual_view& symbols, const shape_taps& taps, dual_out out);
    //! The mean about the block that is due, and its weight, without that block itself.
    std::pair<float, float> neighbours(size_t shape, size_t memory) const;
    float smoothed(size_t shape);

    std::array<shape_taps, shapes> d_shapes{};
    simd::fir_window d_window{ reach, 1 };
    std::deque<measured_block>
        d_blocks; // from lookahead_blocks before the one that is due
    // The mean square of what each memory fails to predict, and last of the values.
    std::array<std::array<float, memories + 1>, shapes> d_errors{};
    float d_usual_error = 0; // of a block's symbols
    float d_surprise = 0;    // the values' mean square, over what noise gives them
    size_t d_count = 0;      // of blocks since it woke or fell asleep
    bool d_awake = true;
};

} // namespace gr::poltrack::dsp
