// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/equalizer/butterfly_taps.h"
#include "dsp/equalizer/receiver_design.h"

// The equalizer's first taps, from samples whose carrier is not yet known. The samples
// are two a symbol, for a whole number of blocks.
namespace gr::poltrack::dsp {

//! The filter's output, with each polarization at unit power. The taps take in the scale.
dual_record normalized_output(butterfly_taps& taps, const dual_record& samples);

/*!
 * From second-order statistics, which are the same for every format: it whitens, and
 * undoes the timing of each principal state. That leaves one rotation. The DGD shows only
 * up to whole symbols, and `dgd_branch` (0, 1 or 2) picks the smallest, or the next, or
 * the third.
 */
butterfly_taps second_order_taps(const receiver_design& design,
                                 const dual_record& samples,
                                 int dgd_branch);

struct separation {
    butterfly_taps taps;
    double contrast; //!< the mean log-likelihood ratio against a Gaussian signal
    size_t level;    //!< of the noise that is left, on the density ladder
};

/*!
 * Follows the taps by the lossless filter under which the sizes of the outputs are most
 * likely: maximum-likelihood independent component analysis. A grid over the Poincare
 * sphere gives the start, and Newton's method the rest. It sees the format's rings, so
 * unlike CMA it also separates shaped formats, whose kurtosis is a Gaussian's.
 */
separation separate(const receiver_design& design,
                    const dual_record& samples,
                    const butterfly_taps& taps);

//! Each symbol with its phase times the format's harmonic, weighted by what its ring
//! tells.
std::vector<sample> carrier_harmonic(const receiver_design& design,
                                     size_t level,
                                     const sample* symbols,
                                     size_t n);

} // namespace gr::poltrack::dsp
