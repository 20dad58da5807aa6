// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/core/jones.h"
#include "dsp/simd/filter_kernels.h"

namespace gr::poltrack::dsp {

/*!
 * A 2 x 2 FIR filter from two samples a symbol to one, adapted a block at a time.
 *
 * The gradient is multiplied by the inverse of the input's autocorrelation, so weak parts
 * of the spectrum converge as fast as strong ones, and a step is the share of the error
 * that one block takes out.
 */
class butterfly
{
public:
    static constexpr size_t symbols = 160;

    explicit butterfly(size_t taps);

    //! Learns the level and the spectrum of n samples.
    void survey(dual_in in, size_t n);

    //! A single tap in the middle.
    void start(const jones& middle);

    //! Gives Y the filter that is orthogonal to X's, so that they cannot find the same
    //! signal.
    void mirror();

    /*!
     * A blind start may put Y a whole symbol away from X. Where the filter, followed by
     * `demultiplexer`, is much nearer to a first-order PMD without that, this takes in
     * the demultiplexer, moves Y, and returns true.
     */
    bool remove_skew(const jones& demultiplexer);

    void filter(dual_in in, dual_out out);

    //! Takes the error of the block last filtered. If the taps run away, starts again and
    //! returns false.
    bool adapt(dual_in error, float step);

    //! The same, at the step that leaves successive gradients uncorrelated.
    void adapt(dual_in error);

    //! Whether the step is so small that most blocks can go without an update.
    bool settled() const { return d_step < 0.03F; }

private:
    using tap = simd::fir_window::tap;

    jones response(double frequency) const;
    void find_direction(dual_in error);

    simd::fir_window d_window;
    std::vector<tap> d_taps;
    std::vector<tap> d_gradient;
    std::vector<tap> d_direction;
    std::vector<tap> d_memory;     // of past directions
    std::vector<float> d_whitener; // real parts, then imaginary ones, row by row
    float d_gain = 1;
    float d_step = 0;
    float d_mean_square = 0;
};

} // namespace gr::poltrack::dsp
