// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/core/checks.h"
#include "dsp/modem/constellation.h"

// A signal has data in one polarization or in two. Kernels always take X and Y.
namespace gr::poltrack::dsp {

//! A single polarization runs as two equal ones, and its own Y is not read.
inline dual_in as_pair(dual_in in, size_t polarizations)
{
    return { in.x, in[polarizations - 1] };
}

inline size_t check_polarizations(int64_t polarizations)
{
    if (polarizations != 1 && polarizations != 2) {
        reject("polarizations", "1 or 2", polarizations);
    }
    return static_cast<size_t>(polarizations);
}

inline size_t check_polarizations(const constellation& format, int64_t polarizations)
{
    if (polarizations == 1 && !format.separable()) {
        reject("polarizations", "2 for a format that spans X and Y", polarizations);
    }
    return check_polarizations(polarizations);
}

//! Throws if a single polarization is given a setting that only two can have.
inline void check_needs_two(const std::string& name, double value, size_t polarizations)
{
    if (polarizations == 1 && value != 0) {
        reject(name, "0 with one polarization", value);
    }
}

} // namespace gr::poltrack::dsp
