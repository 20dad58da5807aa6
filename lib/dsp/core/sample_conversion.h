// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/core/types.h"

namespace gr::poltrack::dsp {

//! Makes samples of an instrument's I and Q channels. It exists for int8_t, int16_t and
//! float.
template <typename Code>
void pair_channels(const Code* in_phase, const Code* quadrature, sample* out, size_t n);

} // namespace gr::poltrack::dsp
