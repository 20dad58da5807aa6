// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/modem/soft_bits.h"

// The a posteriori probabilities of a format's points in circular Gaussian noise, summed
// over all points with no max-log approximation, and what follows from them.
namespace gr::poltrack::dsp::simd {

//! The power of the noise in X and in Y.
using noise_powers = std::array<float, 2>;

//! Single precision cannot tell log-likelihood ratios apart above this.
constexpr float greatest_ratio = 60;

/*!
 * Writes ln P(1) / P(0) for each bit of each symbol, cut off at `limit`. A polarization
 * that is zero or not finite is an erasure, whose ratios are zero.
 */
void log_likelihood_ratios(const soft_bits& format,
                           noise_powers noise,
                           float limit,
                           dual_in received,
                           float* ratios,
                           size_t n);

/*!
 * The sum of -log2 P(the bit sent | turn * received) over all bits: by this much the
 * generalized mutual information falls short of the entropy. gain * sent must be points.
 */
double equivocation(const soft_bits& format,
                    noise_powers noise,
                    dual_in received,
                    point turn,
                    dual_in sent,
                    float gain,
                    size_t n);

//! The sums of E[|y - s|^2 given y] in X and in Y: the E step of an estimate of the
//! noise.
noise_powers
expected_errors(const soft_bits& format, noise_powers noise, dual_in received, size_t n);

} // namespace gr::poltrack::dsp::simd
