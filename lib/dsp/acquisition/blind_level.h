// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/core/dual_record.h"
#include <optional>

namespace gr::poltrack::dsp {

//! For each `span` samples, the logarithm of the gain that keeps their power steady, with
//! a mean of zero. There are none if the power is steady already.
std::optional<std::vector<double>> levelling_path(const dual_record& samples,
                                                  size_t span);

//! The samples, two a symbol, at a steady power.
dual_record levelled(dual_record samples);

} // namespace gr::poltrack::dsp
