// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/equalizer/butterfly.h"
#include "dsp/equalizer/sampler.h"

namespace gr::poltrack::dsp {

/*!
 * Follows a mirror_solution in a stream, with a sampler and a butterfly filter of its
 * own. It needs none of the mirror's decisions. Blocks are named by their first symbol,
 * and `undoing` takes the subcarrier's own samples to its symbols there.
 */
class mirror_canceller
{
public:
    //! The subcarrier's own sampler must have just been started.
    mirror_canceller(const receiver_design& design,
                     const sampler& own,
                     const mirror_solution& start);

    //! It must be steered and run in step with the own one.
    sampler& front() { return d_sampler; }
    void produce(const input_view& in, size_t symbols);

    void correction(int64_t first, const jones& undoing, dual_out out);

    //! From a block's final symbols and their errors, at a slope of 1. The gains are
    //! those of a loop of the second order, for a time in symbols.
    void learn(int64_t first,
               const jones& undoing,
               dual_in symbols,
               dual_in errors,
               float phase_gain,
               float frequency_gain);

    //! Once in how many blocks it should learn.
    size_t learning_interval() const { return d_filter.learning_interval(); }

    void forget_before(int64_t first);

    mirror_solution solution(const sampler& own) const;

private:
    const receiver_design& d_design;
    sampler d_sampler;
    butterfly d_filter;
    mirror_solution d_solution; // but for the taps, and for what the sampler has followed
    dual_history d_samples;
    dual_record d_undone;
    int64_t d_last_update = 0;
};

} // namespace gr::poltrack::dsp
