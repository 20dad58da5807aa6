// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/core/dual_record.h"
#include "dsp/core/pauli.h"

#include <optional>

namespace gr::poltrack::dsp {

enum class iq_part { in_phase, quadrature };

//! How plainly a tributary keeps to levels that are `spacing` apart: the size of the mean
//! of exp(2 pi i x / spacing). In Gaussian noise it is exp(-2 (pi sigma / spacing)^2).
double grid_visibility(const sample* symbols, size_t n, iq_part part, float spacing);

/*!
 * A rotation of the polarization whose entries are Gaussian integers over sqrt(m) takes
 * QAM in X and Y to a grid that is sqrt(m) times as fine. Strongly shaped QAM then is, in
 * each output alone, a shaped format of log2(m) bits more. Only both together show it.
 */
struct grid_mixture {
    int delay;      //!< in symbols, which Y needs first
    jones unmixing; //!< unitary

    dual_record undone(const dual_view& symbols) const;
};

//! In symbols of unit power on a grid of this spacing.
std::optional<grid_mixture> find_grid_mixture(const dual_view& symbols, float spacing);

} // namespace gr::poltrack::dsp
