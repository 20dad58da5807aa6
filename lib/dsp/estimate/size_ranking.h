// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/core/dual_view.h"
#include "dsp/core/pauli.h"

#include <string>

namespace gr::poltrack::dsp {

//! How well a format explains the sizes of some symbols.
struct size_fit {
    std::string format;
    double spacing;  //!< of its points, if it is shaped, and else 0
    double contrast; //!< the mean log-likelihood ratio against a Gaussian signal
    jones rotation;  //!< of the symbols, under which it has that
};

//! The analyzers of `count` states that are spread evenly over half of the Poincare
//! sphere.
std::vector<jones> analyzers_over_sphere(size_t count);

//! How the Stokes vectors of some symbols spread. Independent data in X and Y make a
//! lens, which is narrowest along the axis that separates them.
struct stokes_spread {
    std::array<float, 3> variances; //!< along the principal axes, rising
    pauli_vector narrowest;
};

stokes_spread stokes_spread_of(dual_in symbols, size_t n);

/*!
 * The likelihood of each built-in format, at its best noise level and rotation, from the
 * sizes of symbols at unit power, which need no carrier. Strongly shaped formats are all
 * nearly Gaussian, and differ in the spacing of their rings, so each tenth of a bit
 * counts as a format. QPSK stands for all that have one ring.
 */
std::vector<size_fit> fit_sizes(const dual_view& symbols,
                                size_t polarizations,
                                const std::vector<jones>& rotations);

} // namespace gr::poltrack::dsp
