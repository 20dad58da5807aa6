// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/receiver/phase_walk.h"

#include "dsp/core/types.h"

namespace gr::poltrack::dsp {

phase_walk::phase_walk(double spread, size_t interval)
    : d_lag(
          std::max(static_cast<size_t>(std::ceil(spread / static_cast<double>(interval))),
                   size_t{ 2 })),
      d_interval(interval)
{
}

void phase_walk::add(double doubled_phase)
{
    constexpr double memory = 16384; // steps
    const double last = d_phases.empty() ? 0 : d_phases.front();
    d_phases.push_front(last + std::remainder(doubled_phase - 2 * last, 2 * pi) / 2);
    if (d_phases.size() <= 2 * d_lag) {
        return;
    }
    for (size_t i = 0; i < 2; ++i) {
        auto& [count, mean, variance] = d_steps[i];
        const double deviation = d_phases.front() - d_phases[(i + 1) * d_lag] - mean;
        count = std::min(count + 1, memory);
        mean += deviation / count;
        variance = (1 - 1 / count) * (variance + deviation * deviation / count);
    }
    d_phases.pop_back();
}

std::optional<double> phase_walk::linewidth() const
{
    constexpr double fewest_independent_steps = 30;
    const double growth = (d_steps[1].variance - d_steps[0].variance) /
                          static_cast<double>(d_lag * d_interval);
    const bool known =
        growth > 0 &&
        d_steps[1].count >= fewest_independent_steps * static_cast<double>(2 * d_lag);
    return known ? std::optional(growth / (2 * pi)) : std::nullopt;
}

} // namespace gr::poltrack::dsp
