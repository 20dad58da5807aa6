// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/tracking/rate_loop.h"
#include <algorithm>
#include <cmath>

namespace gr::poltrack::dsp {

namespace {

// The loop is well damped up to this share of the filter's bandwidth, and of the rate at
// which it is updated.
constexpr double greatest_rate_share = 0.25;
// The gain rises while the lag's square is over so many times what chance gives it.
constexpr double lag_tolerance = 2;
// Of the gain's logarithm: in a time constant for each such time, and in one update.
constexpr double rate_tuning = 0.5;
constexpr double greatest_rate_tuning = 0.5;
constexpr double hurried_ratio = 2;

} // namespace

double rate_loop::update(double steps, double symbols, const gain_tuner& filter)
{
    const double least = filter.rate_gain();
    const double most =
        std::max(greatest_rate_share * std::min(filter.bandwidth(), 1 / symbols), least);
    const double gain = std::clamp(d_gain, least, most);
    d_hurried = d_gain > hurried_ratio * least || (most > least && d_gain > most);

    d_lag = d_lag * std::max(1 - gain * symbols, 0.0) + steps;
    const double excess =
        2 * gain * d_lag * d_lag / (filter.usual_square() + 1e-30) - lag_tolerance;
    d_gain = gain *
             (1 + std::min(rate_tuning * gain * symbols * excess, greatest_rate_tuning));

    // The high gain of a start is for the rate's own error, which is no ramp.
    const double for_ramp = gain - least + filter.settled_rate_gain();
    d_ramp += for_ramp * for_ramp / 4 * steps;
    return gain * steps + d_ramp * symbols;
}

double rate_loop::deviation(const gain_tuner& filter) const
{
    return std::sqrt(filter.usual_square() * d_gain / 2);
}

double rate_loop::plain_ramp(const gain_tuner& filter) const
{
    // Chance gives the ramp a deviation of a quarter of this.
    return std::abs(d_ramp) > d_gain * deviation(filter) ? d_ramp : 0;
}

} // namespace gr::poltrack::dsp
