// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/core/output_queue.h"
#include "dsp/tracking/loop.h"
#include "dsp/tracking/real_rotation.h"
#include "dsp/tracking/step_rule.h"

namespace gr::poltrack::dsp {

/*!
 * Block-wise tracking by the Kabsch algorithm (Louchet, Kuzmin and Richter, 2014): the 4D
 * rotation that best takes a block's samples to their decisions serves the next block.
 * With `redecide` it serves the same block instead, which delays the output.
 */
class kabsch_loop : public loop
{
public:
    kabsch_loop(const constellation::sptr& format,
                std::optional<int64_t> block_size,
                bool redecide);

    void start(const jones& equalizer) override;
    void begin_interval(lock_state now, size_t elapsed) override;
    void
    run(slicer& format, dual_in in, dual_out out, jones* equalizers, size_t n) override;
    void finish(dual_out out, jones* equalizers, size_t n) override;
    void clear_delay() override;
    jones equalizer() const override { return complex_part(d_rotation); }
    size_t convergence_length() const override { return convergence_blocks * d_size; }
    size_t delay() const override { return d_redecide ? d_size - 1 : 0; }

    bool mixes_tributaries() const override { return true; }

private:
    //! At the paper's block size of 16, this is its 2,000-symbol convergence stage.
    static constexpr size_t convergence_blocks = 125;

    void rotate(dual_in in, dual_out out, size_t n) const;
    void fit_block(slicer& format);
    void queue_block();

    //! In some formats a wrong order of the tributaries is a local minimum. There
    //! Algorithm 1, which cannot reorder them, does the blind start.
    bool starts_by_gradient() const
    {
        return d_lock_state == lock_state::converging && !d_tributaries.interchangeable();
    }
    dual_out rows(size_t pair)
    {
        return { &d_block[2 * pair * d_size], &d_block[(2 * pair + 1) * d_size] };
    }

    size_t d_size;
    bool d_redecide;
    lock_state d_lock_state = lock_state::converging;
    tributary_order d_tributaries;
    matrix4 d_rotation{};
    simd::rotation_state<1> d_gradient_loop;
    std::vector<sample> d_block; // X and Y as received; X and Y as recovered
    size_t d_filled = 0;
    output_queue d_queue;
};

} // namespace gr::poltrack::dsp
