// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/tracking/stepped_loop.h"

namespace gr::poltrack::dsp {

//! The paper's Algorithm 1: decision-directed gradient descent on a unitary Jones matrix.
//! The symbols of several links are interleaved, as [symbol][link].
template <size_t Links>
class jones_loops : public stepped_loop
{
public:
    jones_loops(constellation::sptr format, const step_settings& settings)
        : stepped_loop(std::move(format), settings)
    {
    }

    void start(const jones& equalizer) override
    {
        d_state = {};
        for (size_t link = 0; link < Links; ++link) {
            set_equalizer(link, equalizer);
        }
    }

    void set_equalizer(size_t link, const jones& equalizer)
    {
        d_state.set_matrix(nearest_unitary(equalizer), link);
    }

    void begin_interval(lock_state now, size_t elapsed) override
    {
        d_lock_state = now;
        for (size_t link = 0; link < Links && needs_projection(now, elapsed); ++link) {
            set_equalizer(link, d_state.matrix(link));
        }
    }

    void
    run(slicer& format, dual_in in, dual_out out, jones* equalizers, size_t n) override
    {
        simd::track_jones(
            format, d_state, steps_in(d_lock_state), in, out, equalizers, n);
    }

    jones equalizer() const override { return nearest_unitary(d_state.matrix()); }

private:
    simd::rotation_state<Links> d_state;
    lock_state d_lock_state = lock_state::converging;
};

using jones_loop = jones_loops<1>;

} // namespace gr::poltrack::dsp
