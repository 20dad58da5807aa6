// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/tracking/real_rotation.h"
#include "dsp/tracking/stepped_loop.h"

namespace gr::poltrack::dsp {

//! The paper's tracker on a real 4 x 4 rotation (section III-C), with four or six degrees
//! of freedom.
class real4d_loop : public stepped_loop
{
public:
    real4d_loop(const constellation::sptr& format,
                const step_settings& settings,
                int64_t degrees_of_freedom);

    void start(const jones& equalizer) override;
    void begin_interval(lock_state now, size_t elapsed) override;
    void
    run(slicer& format, dual_in in, dual_out out, jones* equalizers, size_t n) override;
    jones equalizer() const override { return complex_part(matrix()); }

    bool mixes_tributaries() const override { return d_all_rotations; }

private:
    matrix4 matrix() const;
    void set_matrix(const matrix4& g)
    {
        std::copy(g.begin(), g.end(), d_state.rows.begin());
    }

    tributary_order d_tributaries;
    simd::rotation_state<1> d_state;
    lock_state d_lock_state = lock_state::converging;
    bool d_all_rotations;
};

} // namespace gr::poltrack::dsp
