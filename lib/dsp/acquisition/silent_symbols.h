// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/core/dual_view.h"
#include "dsp/equalizer/receiver_design.h"

namespace gr::poltrack::dsp {

// Both of these take recovered symbols, and the levels of their noise.

//! No more symbols than this are left out at the start of a signal.
constexpr size_t most_silent_symbols = 64;

//! How many of the first are plainly noise alone.
size_t silent_symbols(const dual_view& symbols,
                      const receiver_design& design,
                      const std::array<size_t, 2>& levels);

//! How many of the last are plainly not the format's points, but noise of any power.
size_t stray_symbols(const dual_view& symbols,
                     const receiver_design& design,
                     const std::array<size_t, 2>& levels);

} // namespace gr::poltrack::dsp
