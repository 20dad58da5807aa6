// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "loop.h"
#include "step_rule.h"

namespace gr::poltrack::dsp {

//! The paper's Algorithm 1.
class jones_loop : public loop
{
public:
    jones_loop(constellation::sptr format, const step_settings& settings);

    const step_settings& settings() const { return d_settings; }
    //! Throws, changing nothing, on a bad value.
    void configure(const step_settings& settings);
    simd::steps steps() const { return d_tracking; }

    void start(const jones& equalizer) override;
    void begin_frame(stage now, size_t elapsed) override;
    void
    run(slicer& format, dual_in in, dual_out out, jones* equalizers, size_t n) override;
    jones equalizer() const override { return nearest_unitary(d_state.matrix()); }
    size_t convergence_length() const override { return convergence_symbols; }

private:
    constellation::sptr d_format;
    step_settings d_settings;
    simd::steps d_tracking;
    simd::rotation_state<1> d_state;
    bool d_converging = true;
};

} // namespace gr::poltrack::dsp
