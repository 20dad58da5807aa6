// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/core/dual_view.h"

namespace gr::poltrack::dsp {

struct data_stretch {
    size_t first;
    size_t end;
};

/*!
 * The first stretch of the samples that is neither silence nor a tone, and either lasts
 * `shortest` samples or reaches the end. If there is none, it is empty and lies at the
 * end.
 */
data_stretch find_data(const dual_view& samples, double sps, size_t shortest);

} // namespace gr::poltrack::dsp
