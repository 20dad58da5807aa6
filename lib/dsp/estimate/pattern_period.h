// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/core/dual_view.h"

namespace gr::poltrack::dsp {

/*!
 * How many of the symbols of a record, two samples each, are distinct: the period of a
 * short test pattern, or else all. A statistic of the data is no more certain than that
 * many make it, and a filter with about as many taps can turn the pattern into any other.
 */
size_t distinct_symbols(const dual_view& samples);

//! Whether neighbours are as unrelated as random symbols are, with little interference.
bool is_white(const dual_view& symbols);

} // namespace gr::poltrack::dsp
