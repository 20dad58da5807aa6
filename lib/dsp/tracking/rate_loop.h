// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/tracking/gain_tuner.h"

namespace gr::poltrack::dsp {

/*!
 * Learns the steady rate of one parameter, and the ramp of that rate, from the steps of
 * its Kalman filter.
 *
 * At the right rate those steps are white. While they add up to more than chance allows,
 * the loop's gain rises, and afterwards it falls back to one that adds no noise.
 */
class rate_loop
{
public:
    //! Takes the sum of the steps over so many symbols, and returns the rate's change.
    double update(double steps, double symbols, const gain_tuner& filter);

    //! Something before the filter has taken over so much of the ramp.
    void hand_over(double ramp) { d_ramp -= ramp; }
    void drop_ramp() { d_ramp = 0; }

    //! Whether its gain is well above the one for a steady rate.
    bool hurried() const { return d_hurried; }
    //! By how much the rate grows in a symbol, or 0 if chance explains that.
    double plain_ramp(const gain_tuner& filter) const;
    //! The deviation that chance gives the rate.
    double deviation(const gain_tuner& filter) const;

private:
    double d_gain = 0;
    double d_lag = 0; // the sum of the steps, fading with the loop's time constant
    double d_ramp = 0;
    bool d_hurried = false;
};

} // namespace gr::poltrack::dsp
