// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/tracking/real4d_loop.h"

#include "dsp/core/checks.h"

namespace gr::poltrack::dsp {

real4d_loop::real4d_loop(const constellation::sptr& format,
                         const step_settings& settings,
                         int64_t degrees_of_freedom)
    : stepped_loop(format, settings),
      d_tributaries(format),
      d_all_rotations(degrees_of_freedom == 6)
{
    if (degrees_of_freedom != 4 && degrees_of_freedom != 6) {
        reject("degrees_of_freedom", "4 or 6", degrees_of_freedom);
    }
}

matrix4 real4d_loop::matrix() const
{
    matrix4 g{};
    std::copy_n(d_state.rows.begin(), g.size(), g.begin());
    return g;
}

void real4d_loop::start(const jones& equalizer)
{
    d_state = {};
    set_matrix(real_form(nearest_unitary(equalizer)));
}

void real4d_loop::begin_interval(lock_state now, size_t elapsed)
{
    d_lock_state = now;
    if (!needs_projection(now, elapsed)) {
        return;
    }
    if (d_all_rotations) {
        const matrix4 rotation = nearest_rotation(matrix()).value_or(real_form(identity));
        set_matrix(now == lock_state::locked
                       ? rotation
                       : d_tributaries.most_complex_linear(rotation));
    } else {
        set_matrix(real_form(nearest_unitary(equalizer())));
    }
}

void real4d_loop::run(
    slicer& format, dual_in in, dual_out out, jones* equalizers, size_t n)
{
    simd::track_real4d(
        format, d_state, steps_in(d_lock_state), d_all_rotations, in, out, equalizers, n);
}

} // namespace gr::poltrack::dsp
