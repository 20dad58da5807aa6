// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include <cstddef>

namespace gr::poltrack::dsp {

/*!
 * Finds a loop's gain K from its own innovations, and the drift as a by-product.
 *
 * While the loop is locked, its estimate must wander as far as the truth does in the long
 * run. So the truth's variance per symbol is that of the steps, echoes included:
 *
 *     q = K^2 (square + 2 (2 - K) echo)
 *
 * Kalman's gain is the one that leaves no echo. This holds with wrong decisions too.
 */
class gain_tuner
{
public:
    void restart();

    //! Takes a frame's mean innovation^2 and mean innovation x memory.
    void update(double square, double echo);

    void cap(double highest);
    double mean_square() const { return d_square; }
    double gain() const { return d_gain; }

    //! The gain of the loop that learns a steady rate.
    double rate_gain() const;

    //! q, in rad^2 a symbol. Wrong decisions flatten the gradient to a `slope` below 1.
    double drift(double slope) const;

    //! The variance of the loop's error, in rad^2.
    double error(double slope) const
    {
        return (d_step_power + drift(slope)) / (2 * slope * d_gain);
    }

private:
    double d_gain = 0;
    double d_square = 0;
    double d_step_power = 0; // K^2 square
    double d_echo_power = 0; // the rest of q
    double d_age = 0;        // symbols
};

} // namespace gr::poltrack::dsp
