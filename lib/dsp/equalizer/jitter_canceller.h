// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/core/dual_view.h"
#include "dsp/equalizer/carrier_tracker.h"
#include "dsp/simd/filter_kernels.h"
#include <functional>

namespace gr::poltrack::dsp {

/*!
 * Takes out of each block what the timing loop is too late for: fast jitter, and most of
 * the phase noise that undoing a long fibre turns into interference.
 *
 * Both are a phase that moves and depends on frequency. Its slope is a delay. That delay,
 * its change within the block and the phase's curvature are fitted to the block itself,
 * at the carrier that the tracker predicts. While they stand still it sleeps, and looks
 * at few blocks.
 */
class jitter_canceller
{
public:
    //! Writes the errors of a block's symbols, at a slope of 1.
    using decider = std::function<void(dual_out symbols, dual_out errors)>;

    explicit jitter_canceller(double rolloff);

    //! If `tuned`, it stays awake or asleep.
    void start(bool tuned);
    bool awake() const { return d_awake; }
    //! Whether it wants the next block.
    bool next_block();

    /*!
     * Adds to the tracker's input what it makes of the butterfly's output, which has
     * margins. The sampler has delayed this block by `step` symbols more than the last.
     * Returns by how many symbols it has found the block to be sampled late.
     */
    float cancel(const dual_view& equalized,
                 const carrier_frame& frame,
                 float step,
                 const decider& decide,
                 dual_out corrected);

private:
    static constexpr int64_t reach = 8;
    enum shape : size_t { delay, drift, curvature, shapes };
    using block = dual_buffer<equalizer_block>;

    struct fit {
        std::array<float, shapes> factors;
        std::array<float, shapes> variances;
    };

    bool step_towards(dual_in corrected,
                      const carrier_frame& frame,
                      const decider& decide,
                      fit& found) const;
    void make_shapes(const dual_view& equalized);
    void add_shapes(const std::array<float, shapes>& factors, dual_out symbols) const;
    void weigh(const fit& found);

    std::array<point, 2 * reach + 1> d_slope_taps{};
    simd::fir_window d_window{ reach, 1 };
    std::array<block, shapes> d_shapes;
    std::array<float, shapes> d_factors{};
    std::array<float, shapes> d_surprises{}; // their mean squares, over what noise gives
    size_t d_count = 0;                      // of blocks since it woke or fell asleep
    bool d_awake = true;
};

} // namespace gr::poltrack::dsp
