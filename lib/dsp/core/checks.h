// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include <cmath>
#include <cstdint>
#include <limits>
#include <sstream>
#include <stdexcept>
#include <string>

// Argument checks. Each returns the value, or throws std::invalid_argument (ValueError in
// Python) with the argument's name.
namespace gr::poltrack::dsp {

template <typename T>
[[noreturn]] void reject(const std::string& name, const std::string& rule, const T& value)
{
    std::ostringstream message;
    message << name << " must be " << rule << ", not " << value;
    throw std::invalid_argument(message.str());
}

inline double check_positive(const std::string& name, double value)
{
    if (!std::isfinite(value) || value <= 0) {
        reject(name, "positive and finite", value);
    }
    return value;
}

inline double check_non_negative(const std::string& name, double value)
{
    if (!std::isfinite(value) || value < 0) {
        reject(name, "finite and not negative", value);
    }
    return value;
}

template <typename T>
T check_range(const std::string& name, T value, T lowest, T highest)
{
    if (value >= lowest && value <= highest) {
        return value;
    }
    std::ostringstream rule;
    rule << "from " << lowest << " to " << highest;
    reject(name, rule.str(), value);
}

inline size_t check_count(const std::string& name,
                          int64_t value,
                          int64_t lowest,
                          int64_t highest = std::numeric_limits<int64_t>::max())
{
    return static_cast<size_t>(check_range(name, value, lowest, highest));
}

} // namespace gr::poltrack::dsp
