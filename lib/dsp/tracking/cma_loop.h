// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/tracking/loop.h"

namespace gr::poltrack::dsp {

/*!
 * The constant-modulus algorithm (CMA) and its multi-modulus (MMA) and
 * polarization-switched forms, on a one-tap 2 x 2 equalizer: w_p += mu e_p y_p conj(r).
 *
 * CMA and MMA have e_p = R^2 - |y_p|^2, with R the constellation's nearest radius.
 * PS-CMA has e_x = Es - |y_x|^2 - 2 |y_y|^2, and likewise for y. A blind start passes
 * through sets of more and more rings.
 */
class cma_loop : public loop
{
public:
    cma_loop(const constellation::sptr& format, std::optional<double> step);

    //! Without a value, the paper's step applies again.
    void set_step(std::optional<double> step);
    double step() const { return d_step; }

    void start(const jones& equalizer) override { d_taps = equalizer; }
    void begin_interval(lock_state now, size_t elapsed) override;
    void
    run(slicer& format, dual_in in, dual_out out, jones* equalizers, size_t n) override;
    jones equalizer() const override { return d_taps; }
    size_t convergence_length() const override;
    bool recovers_phase() const override { return false; }

private:
    //! A set of rings, with a table that finds the one nearest in radius to a sample.
    class rings
    {
    public:
        explicit rings(std::vector<float> powers);
        float nearest(float power) const;

    private:
        std::vector<float> d_powers;
        std::vector<float> d_upper_bounds;
        std::vector<uint32_t> d_lowest_in_bin;
        float d_bins_per_power;
    };

    void escape_singularity();

    double d_default_step;
    double d_step = 0;
    bool d_switched;
    std::vector<rings> d_ring_sets;
    size_t d_ring_set = 0;     // the one in use
    size_t d_restarted_at = 0; // symbols into convergence
    float d_step_factor = 1;
    jones d_taps = identity;
};

} // namespace gr::poltrack::dsp
