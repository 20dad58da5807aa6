// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "stepped_loop.h"

namespace gr::poltrack::dsp {

//! The paper's Algorithm 1.
class jones_loop : public stepped_loop
{
public:
    jones_loop(constellation::sptr format, const step_settings& settings)
        : stepped_loop(std::move(format), settings)
    {
    }

    void start(const jones& equalizer) override
    {
        d_state = {};
        d_state.set_matrix(nearest_unitary(equalizer));
    }

    void begin_frame(stage now, size_t elapsed) override
    {
        d_stage = now;
        if (needs_repair(now, elapsed)) {
            d_state.set_matrix(equalizer());
        }
    }

    void
    run(slicer& format, dual_in in, dual_out out, jones* equalizers, size_t n) override
    {
        simd::track_jones(format, d_state, steps_in(d_stage), in, out, equalizers, n);
    }

    jones equalizer() const override { return nearest_unitary(d_state.matrix()); }

private:
    simd::rotation_state<1> d_state;
    stage d_stage = stage::converging;
};

} // namespace gr::poltrack::dsp
