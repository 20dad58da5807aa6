// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include <cstddef>

namespace gr::poltrack::dsp {

namespace simd {
struct update_sums;
}

/*!
 * Finds a Kalman filter's process noise from its innovation correlation, and the drift as
 * a by-product.
 *
 * While the filter is locked, its estimate must wander as far as the truth does in the
 * long run. So the truth's variance is that of the steps, their correlations included:
 *
 *     q = square + 2 (2 - decay) correlation
 *
 * The right process noise leaves no correlation. This holds with wrong decisions too.
 */
class gain_tuner
{
public:
    //! The process noise is in the units of smoothing_kernels.h.
    void restart(double process_noise);

    //! From the sums of the parameters [first, end), which share this process noise.
    void update(const simd::update_sums& sums, size_t first, size_t end);

    //! Draws two tuners together, of which this one has that `share` of their parameters.
    //! They then act as one, unless their correlations are plainly different.
    void tie(gain_tuner& other, double share, double symbols);

    double process_noise() const { return d_process_noise; }

    //! The mean of step^2 a symbol that is usual at this process noise.
    double usual_square() const { return d_square * d_process_noise; }

    //! The share of an error that a symbol removes.
    double bandwidth() const { return d_bandwidth; }
    //! The least share of the steps that the steady rate takes up: now, and in the end.
    double rate_gain() const;
    double settled_rate_gain() const;

    //! q, in rad^2 a symbol.
    double drift() const;

    //! The variance of the filter's error, in rad^2.
    double error() const { return (d_step_power + drift()) / (2 * d_bandwidth); }

    //! The symbols since the restart.
    double age() const { return d_age; }

private:
    double memory() const;

    double d_process_noise = 0;
    double d_square = 0;            // a symbol, over the process noise
    double d_step_power = 0;        // rad^2 a symbol, as the next
    double d_correlation_power = 0; // the rest of q
    double d_bandwidth = 1;         // the decay a symbol
    double d_age = 0;
};

} // namespace gr::poltrack::dsp
