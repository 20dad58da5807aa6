// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/simd/smoothing_kernels.h"
#include "dsp/tracking/rate_loop.h"

namespace gr::poltrack::dsp {

/*!
 * Runs a side filter of the auto tracker, for the level or the carrier leak. It wakes the
 * filter when the decisions show movement, tunes it, and lets it sleep once its parameter
 * stands still.
 */
class side_tuner
{
public:
    //! The first so many of the filter's four places differ.
    explicit side_tuner(size_t parameters) : d_parameters(parameters) {}

    //! Asleep, at a value of zero.
    void reset(simd::side_filter& filter);
    //! `variance` is that of the value.
    void wake(simd::side_filter& filter, float variance = 0);
    //! Takes the mean errors of an update interval, and the variance that noise gives
    //! each.
    void watch(simd::side_filter& filter, const simd::angles& errors, float variance);
    void tune(simd::side_filter& filter);

private:
    size_t d_parameters;
    gain_tuner d_tuner;
    std::array<rate_loop, 4> d_rates{};
    // Of the errors over their deviations, in the last few intervals that were watched.
    simd::angles d_mean{};
    float d_mean_square = 0;
    float d_noise = 0; // the variance of one symbol's error
};

} // namespace gr::poltrack::dsp
