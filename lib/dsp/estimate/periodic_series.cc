// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/estimate/periodic_series.h"

#include <algorithm>
#include <array>
#include <cstddef>

namespace gr::poltrack::dsp {

std::vector<double> smoothed(const std::vector<double>& values, double width)
{
    const size_t n = values.size();
    const size_t reach = std::min(static_cast<size_t>(width / 2), n / 2);
    double sum = 0;
    for (size_t i = 0; i <= 2 * reach; ++i) {
        sum += values[(n - reach + i) % n];
    }
    std::vector<double> means(n);
    for (size_t i = 0; i < n; ++i) {
        means[i] = std::max(sum, 0.0) / static_cast<double>(2 * reach + 1);
        sum += values[(i + reach + 1) % n] - values[(n + i - reach) % n];
    }
    return means;
}

std::vector<double> without_tones(const std::vector<double>& values)
{
    constexpr size_t reach = 4;
    const size_t n = values.size();
    std::vector<double> medians(n);
    std::array<double, 2 * reach + 1> around{};
    for (size_t i = 0; i < n; ++i) {
        for (size_t j = 0; j < around.size(); ++j) {
            around[j] = values[(n + i + j - reach) % n];
        }
        std::nth_element(around.begin(), around.begin() + reach, around.end());
        medians[i] = around[reach];
    }
    return medians;
}

} // namespace gr::poltrack::dsp
