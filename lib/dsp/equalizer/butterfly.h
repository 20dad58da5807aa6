// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/equalizer/equalizer_solution.h"

#include <deque>

namespace gr::poltrack::dsp {

/*!
 * The adaptive butterfly filter: self-orthogonalizing block LMS, with a step that tunes
 * itself.
 *
 * The gradient is multiplied by the inverse of the input's autocorrelation, so weak parts
 * of the spectrum converge as fast as strong ones, and a step is the share of the error
 * that one block takes out. The filter grows when the taps beyond its reach have
 * something to gain.
 */
class butterfly
{
public:
    explicit butterfly(size_t greatest_reach);

    //! The arguments are as an equalizer_solution has them.
    void start(const butterfly_taps& taps,
               const complex_vector& autocorrelation,
               size_t fitted_symbols);

    butterfly_taps& taps() { return d_taps; }
    const butterfly_taps& taps() const { return d_taps; }

    //! Filters one block.
    void filter(dual_in samples, dual_out out);

    //! The same with the taps' slope().
    void filter_slope(dual_in samples, dual_out out);

    //! Takes a block's samples, and its output's errors at a slope of 1.
    void learn(dual_in samples, dual_in errors);

    //! Once in how many blocks it should learn, at its present step.
    size_t learning_interval() const;

private:
    void set_reach(std::ptrdiff_t reach);
    void tune_step(std::vector<jones> direction);
    void watch_outer_taps(float error_energy, float input_power);

    butterfly_taps d_taps;
    simd::fir_window d_window;
    complex_vector d_autocorrelation;
    std::vector<sample> d_whitener; // for the taps within reach, row by row

    // These have an entry for each tap, within reach or not.
    std::vector<jones> d_gradient;
    std::vector<jones> d_past_directions; // fading as the taps' error does
    std::vector<jones> d_mean_gradient;

    std::deque<std::vector<jones>> d_under_way; // directions that no error shows yet
    float d_step = 0;
    float d_mean_square = 0;
};

} // namespace gr::poltrack::dsp
