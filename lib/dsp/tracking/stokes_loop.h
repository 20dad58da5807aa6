// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/modem/nearest_point.h"
#include "dsp/modem/stokes.h"
#include "dsp/tracking/stepped_loop.h"

namespace gr::poltrack::dsp {

/*!
 * Decision-directed gradient descent in Stokes space (section III-B), which cannot see
 * the carrier phase. The Mueller matrix is held as its Jones matrix in SU(2), to put out
 * X and Y.
 */
class stokes_loop : public stepped_loop
{
public:
    stokes_loop(const constellation::sptr& format, const step_settings& settings);

    void start(const jones& equalizer) override;
    void begin_interval(lock_state now, size_t elapsed) override;
    void
    run(slicer& format, dual_in in, dual_out out, jones* equalizers, size_t n) override;
    jones equalizer() const override
    {
        return { d_row[0], d_row[1], -std::conj(d_row[1]), std::conj(d_row[0]) };
    }
    size_t convergence_length() const override;
    bool recovers_phase() const override { return false; }

private:
    void rotate(const stokes_vector& alpha);
    void align_phases();

    stokes_moments d_moments;
    nearest_point<3> d_targets;
    unsigned d_symmetry;
    point d_row{ 1, 0 }; // the first row of G
    std::optional<float> d_converging_step;
    bool d_by_moments = false;
    std::vector<stokes_vector> d_recent;
    size_t d_until_update = 0;
};

} // namespace gr::poltrack::dsp
