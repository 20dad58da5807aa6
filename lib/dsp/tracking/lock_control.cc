// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/tracking/lock_control.h"

namespace gr::poltrack::dsp {

float lock_control::mean_energy(dual_in interval)
{
    const auto [x, y] = simd::energies(interval, simd::update_interval);
    return (x + y) / simd::update_interval;
}

void lock_control::enter(lock_state next)
{
    d_state = next;
    d_certain = false;
    if (next != lock_state::locked) {
        d_elapsed = 0;
        forget_evidence();
    }
}

void lock_control::judge(const judged_interval& interval, agc& level)
{
    d_elapsed += simd::update_interval;
    if (d_state != lock_state::converging) {
        d_certain = verify(interval, level);
    } else if (!level.follow_power(mean_energy(interval.input), 0)) {
        enter(lock_state::converging);
    } else if (d_elapsed >= d_loop.convergence_length()) {
        enter(lock_state::verifying);
    }
}

} // namespace gr::poltrack::dsp
