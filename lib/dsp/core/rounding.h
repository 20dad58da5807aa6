// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include <cmath>

namespace gr::poltrack::dsp {

//! To so many significant digits.
inline double rounded(double value, int digits)
{
    const int exponent =
        value == 0
            ? 0
            : static_cast<int>(std::floor(std::log10(std::abs(value)))) + 1 - digits;
    const double unit = std::pow(10, std::abs(exponent));
    return exponent < 0 ? std::round(value * unit) / unit
                        : std::round(value / unit) * unit;
}

} // namespace gr::poltrack::dsp
