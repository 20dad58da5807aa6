// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/core/checks.h"

#include <vector>

namespace gr::poltrack::dsp {

constexpr double least_rolloff = 0.01;
constexpr double most_samples_a_symbol = 256;

//! Samples for each symbol. Throws unless they can hold the signal's spectrum.
inline double
oversampling(double symbol_rate, double sample_rate, double rolloff = least_rolloff)
{
    check_positive("symbol_rate", symbol_rate);
    check_range("rolloff", rolloff, least_rolloff, 1.0);
    return check_range("sample_rate / symbol_rate",
                       check_positive("sample_rate", sample_rate) / symbol_rate,
                       1 + rolloff,
                       most_samples_a_symbol);
}

inline size_t checked_taps(int64_t taps)
{
    if (check_count("taps", taps, 1, 511) % 2 == 0) {
        reject("taps", "odd", taps);
    }
    return static_cast<size_t>(taps);
}

//! Returns the largest size among them.
inline double check_skews(const std::vector<double>& skews, double sample_rate)
{
    constexpr double most_samples = 1000;
    if (skews.size() != 4) {
        reject("the number of skews", "4: XI, XQ, YI, YQ", skews.size());
    }
    const double most = most_samples / check_positive("sample_rate", sample_rate);
    double largest = 0;
    for (const double skew : skews) {
        largest =
            std::max(largest, std::abs(check_range("each of skews", skew, -most, most)));
    }
    return largest;
}

} // namespace gr::poltrack::dsp
