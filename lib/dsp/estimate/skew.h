// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/estimate/band_edges.h"

/*
 * Blind estimates of the receiver's I/Q skew: by how many symbols Q is later than I, in X
 * and in Y. They take the parts of the signal that came through the I inputs and through
 * the Q inputs, each with dispersion and carrier offset undone, which sum to the signal
 * once Q is advanced. `centre` is the carrier offset, in symbol rates.
 */
namespace gr::poltrack::dsp {

using iq_skews = std::array<double, 2>;

//! The greatest skew that is found, in symbols.
constexpr int greatest_skew = 6;

/*!
 * To the nearest half symbol, as the shift that makes the sum least Gaussian, or zero if
 * none is plainly better. The samples are two a symbol.
 */
iq_skews coarse_skews(const dual_view& of_i, const dual_view& of_q, double centre);

/*!
 * Up to 0.6 symbols, or less far from zero frequency, as the shift that makes the clock
 * tone strongest. Where the tone cannot tell, the result tends to `expected`.
 */
iq_skews fine_skews(const std::vector<band_edges>& in_phase,
                    const std::vector<band_edges>& quadrature,
                    double centre,
                    double drift,
                    const iq_skews& expected);

} // namespace gr::poltrack::dsp
