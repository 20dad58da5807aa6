// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/core/dual_record.h"
#include "dsp/core/pauli.h"

#include <optional>

namespace gr::poltrack::dsp {

enum class iq_part { in_phase, quadrature };

//! The mean of -exp(2 pi i x / spacing) over a tributary. On QAM's levels, which lie at
//! odd halves of the spacing, it is exp(-2 (pi sigma / spacing)^2) in Gaussian noise.
sample grid_visibility(const sample* symbols, size_t n, iq_part part, float spacing);

/*!
 * A rotation of the polarization whose entries are Gaussian integers over the root of a
 * norm takes QAM in X and Y to a grid that is finer by that root. Strongly shaped QAM
 * then is, in each output alone, a shaped format with that norm times as many points.
 * Only both outputs together show it.
 */
struct grid_mixture {
    int delay;      //!< in symbols, which Y needs first
    jones unmixing; //!< unitary
    float spacing;  //!< of the grid that was sent

    //! Without the few symbols at either end that a delay may need.
    dual_record undone(const dual_view& symbols) const;
};

//! All that may have put symbols of unit power on a grid of this spacing.
std::vector<grid_mixture> possible_mixtures(float spacing);

//! The one that leaves the plainest grid, if any leaves a plain one.
std::optional<grid_mixture> find_mixture(const std::vector<grid_mixture>& possible,
                                         const dual_view& symbols);

} // namespace gr::poltrack::dsp
