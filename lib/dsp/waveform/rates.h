// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/core/checks.h"

namespace gr::poltrack::dsp {

//! Samples for each symbol. Throws unless they can hold the signal's spectrum.
inline double oversampling(double symbol_rate, double sample_rate, double rolloff = 0.01)
{
    check_positive("symbol_rate", symbol_rate);
    check_range("rolloff", rolloff, 0.01, 1.0);
    return check_range("sample_rate / symbol_rate",
                       check_positive("sample_rate", sample_rate) / symbol_rate,
                       1 + rolloff,
                       256.0);
}

inline size_t checked_taps(int64_t taps)
{
    if (check_count("taps", taps, 1, 511) % 2 == 0) {
        reject("taps", "odd", taps);
    }
    return static_cast<size_t>(taps);
}

} // namespace gr::poltrack::dsp
