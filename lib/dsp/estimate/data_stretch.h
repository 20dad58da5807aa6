// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/core/types.h"

namespace gr::poltrack::dsp {

struct data_stretch {
    size_t first;
    size_t end;
    float power; //!< the usual one of X and Y together, without DC
};

//! The power of X and Y together, without DC.
float power_of(dual_in in, size_t n);

/*!
 * The first stretch of n samples that is neither silence nor a tone, and either lasts
 * `shortest` samples or reaches the end. If there is none, it is empty and lies at the
 * end.
 */
data_stretch find_data(dual_in in, size_t n, double sps, size_t shortest);

} // namespace gr::poltrack::dsp
