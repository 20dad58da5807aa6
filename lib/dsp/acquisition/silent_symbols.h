// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/core/dual_view.h"
#include "dsp/equalizer/receiver_design.h"

namespace gr::poltrack::dsp {

//! No more symbols than this are left out at either end of a burst.
constexpr size_t most_silent_symbols = 64;

//! How many of the first recovered symbols, or else of the last, are more likely noise
//! alone than the format's points. The levels are those of the noise.
size_t silent_symbols(const dual_view& symbols,
                      const receiver_design& design,
                      const std::array<size_t, 2>& levels,
                      bool first);

} // namespace gr::poltrack::dsp
