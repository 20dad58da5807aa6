// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/core/types.h"

#include <optional>

namespace gr::poltrack::dsp {

//! In cycles a symbol, between two transmitters: 1 %, and a margin.
constexpr double greatest_carrier_difference = 0.0125;

//! In radians a symbol. Two transmitters' carriers lie the split above and below it.
struct carrier_offset {
    double rate;
    double split = 0;
};

/*!
 * The carrier's turn, from symbols whose polarizations are still mixed.
 *
 * If the format has n-fold symmetry, every product x^a y^(n - a) carries a tone at n
 * times the offset, and the sum of their spectra does not depend on the mixing. Returns
 * nothing if no tone stands out.
 */
std::optional<carrier_offset> find_carrier_offset(const std::vector<point>& symbols,
                                                  unsigned symmetry,
                                                  size_t polarizations);

} // namespace gr::poltrack::dsp
