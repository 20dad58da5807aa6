// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/tracking/loop.h"
#include "dsp/tracking/step_rule.h"

namespace gr::poltrack::dsp {

//! A loop of the paper: a convergence stage, then steps that follow from the linewidths.
class stepped_loop : public loop
{
public:
    const step_settings& settings() const { return d_settings; }
    simd::steps steps() const { return d_tracking; }

    //! Throws, changing nothing, on a bad value.
    void configure(const step_settings& settings)
    {
        d_tracking = d_rule(d_format, settings);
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
        return now == lock_state::converging
                   ? simd::steps{ convergence_step, convergence_step }
                   : d_tracking;
    }

    //! G leaves the rotations with the fourth power of the steps, so small ones need few
    //! repairs.
    bool needs_repair(lock_state now, size_t elapsed) const
    {
        return now != lock_state::locked || d_tracking.phase + d_tracking.sop > 0.04F ||
               elapsed % 320 == 0;
    }

private:
    constellation::sptr d_format;
    rule d_rule;
    step_settings d_settings;
    simd::steps d_tracking;
};

} // namespace gr::poltrack::dsp
