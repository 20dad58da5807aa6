// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/tracking/loop.h"
#include "dsp/tracking/step_rule.h"

namespace gr::poltrack::dsp {

//! The base of the paper's gradient loops: large steps to converge, then the step rule.
class stepped_loop : public loop
{
public:
    const step_settings& settings() const { return d_settings; }
    simd::steps steps() const { return d_tracking; }

    //! Throws, changing nothing, on a bad value.
    void configure(const step_settings& settings)
    {
        d_tracking = d_rule(d_format, settings);
        d_converging = convergence_steps(settings);
        d_settings = settings;
    }

    void set_format(const constellation::sptr& format) override
    {
        d_format = format;
        configure(d_settings);
    }

    size_t convergence_length() const override { return convergence_symbols; }

protected:
    using rule = simd::steps (*)(const constellation::sptr&, const step_settings&);

    stepped_loop(constellation::sptr format,
                 const step_settings& settings,
                 rule steps_for = tracking_steps)
        : d_format(std::move(format)), d_rule(steps_for)
    {
        configure(settings);
    }

    simd::steps steps_in(lock_state now) const
    {
        return now == lock_state::converging ? d_converging : d_tracking;
    }

    //! Whether to project G back onto the rotations. It leaves them with the fourth power
    //! of the steps, so small steps seldom need that.
    bool needs_projection(lock_state now, size_t elapsed) const
    {
        return now != lock_state::locked ||
               d_tracking.phase + d_tracking.sop > small_steps ||
               elapsed % projection_period == 0;
    }

private:
    //! While the steps sum to less than this, G stays unitary to within 1e-3 over a
    //! projection period, which is in symbols.
    static constexpr float small_steps = 0.04F;
    static constexpr size_t projection_period = 320;

    constellation::sptr d_format;
    rule d_rule;
    step_settings d_settings;
    simd::steps d_converging;
    simd::steps d_tracking;
};

} // namespace gr::poltrack::dsp
