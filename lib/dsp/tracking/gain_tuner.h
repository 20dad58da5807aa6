// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

namespace gr::poltrack::dsp {

//! What a Kalman filter's updates of one angle were like, over some symbols.
struct update_statistics {
    double square;      //!< the sum of step^2
    double correlation; //!< the sum of step x the fading memory of earlier steps
    double decay;       //!< the mean share of an error that an update removes
    double block_length;
    double symbols;
};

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

    void update(const update_statistics& updates);

    double process_noise() const { return d_process_noise; }

    //! The mean of step^2 a symbol that is usual at this process noise.
    double usual_square() const { return d_square * d_process_noise; }

    //! The share of the steps that the steady rate takes up.
    double rate_gain() const;

    //! q, in rad^2 a symbol.
    double drift() const;

    //! The variance of the filter's error, in rad^2.
    double error() const { return (d_step_power + drift()) / (2 * d_bandwidth); }

    //! The symbols since the restart.
    double age() const { return d_age; }

private:
    double d_process_noise = 0;
    double d_square = 0;            // a symbol, over the process noise
    double d_step_power = 0;        // rad^2 a symbol, as the next
    double d_correlation_power = 0; // the rest of q
    double d_bandwidth = 1;         // the decay a symbol
    double d_age = 0;
};

} // namespace gr::poltrack::dsp
