// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/core/types.h"

namespace gr::poltrack::dsp {

//! How many of n samples come before the data: silence, or a tone in one state of
//! polarization.
size_t lead_in(dual_in in, size_t n);

} // namespace gr::poltrack::dsp
