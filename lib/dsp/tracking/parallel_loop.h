// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/tracking/stepped_loop.h"

#include <deque>

namespace gr::poltrack::dsp {

/*!
 * Algorithm 1 as parallel, pipelined hardware runs it, which is a delayed block LMS. The
 * updates of a block of symbols are summed, and the sum turns G only after a feedback
 * delay. Blocks are counted from start().
 */
class parallel_loop : public stepped_loop
{
public:
    parallel_loop(constellation::sptr format, const step_settings& settings)
        : stepped_loop(std::move(format), settings)
    {
    }

    void start(const jones& equalizer) override;
    void begin_interval(lock_state now, size_t elapsed) override;
    void
    run(slicer& format, dual_in in, dual_out out, jones* equalizers, size_t n) override;
    jones equalizer() const override { return nearest_unitary(d_equalizer); }

private:
    jones d_equalizer = identity;
    simd::update_sum d_block;
    std::deque<jones> d_pipeline; // the rotations under way, the oldest first
    size_t d_until_block_end = 0; // symbols, as the next
    size_t d_until_rotation = 0;
    lock_state d_lock_state = lock_state::converging;
};

} // namespace gr::poltrack::dsp
