// SPDX-License-Identifier: GPL-3.0-or-later

#include "jones_loop.h"

namespace gr::poltrack::dsp {

jones_loop::jones_loop(constellation::sptr format, const step_settings& settings)
    : d_format(std::move(format))
{
    configure(settings);
}

void jones_loop::configure(const step_settings& settings)
{
    d_tracking = tracking_steps(*d_format, settings);
    d_settings = settings;
}

void jones_loop::start(const jones& equalizer)
{
    d_state = {};
    d_state.set_matrix(nearest_unitary(equalizer));
}

void jones_loop::begin_frame(stage now, size_t elapsed)
{
    d_converging = now == stage::converging;
    // G leaves the unitary matrices with the fourth power of the steps.
    const bool small_steps =
        now == stage::locked && d_tracking.phase + d_tracking.sop < 0.04F;
    if (!small_steps || elapsed % 320 == 0) {
        d_state.set_matrix(nearest_unitary(d_state.matrix()));
    }
}

void jones_loop::run(
    slicer& format, dual_in in, dual_out out, jones* equalizers, size_t n)
{
    const simd::steps mu =
        d_converging ? simd::steps{ convergence_step, convergence_step } : d_tracking;
    simd::track_jones(format, d_state, mu, in, out, equalizers, n);
}

} // namespace gr::poltrack::dsp
