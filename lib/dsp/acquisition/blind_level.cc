// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/acquisition/blind_level.h"

#include "dsp/estimate/local_mean.h"
#include "dsp/simd/array_kernels.h"
#include <numeric>

namespace gr::poltrack::dsp {

std::optional<std::vector<double>> levelling_path(const dual_record& samples, size_t span)
{
    // In power. Beyond this the signal has ended.
    constexpr double deepest_fade = 0.01;
    std::vector<double> levels;
    for (size_t first = 0; first + span <= samples.size(); first += span) {
        const auto [in_x, in_y] = simd::energies(samples.data() + first, span);
        levels.push_back(in_x + in_y);
    }
    const auto mean = [&] {
        return std::accumulate(levels.begin(), levels.end(), 1e-30) /
               static_cast<double>(levels.size());
    };
    const double floor = deepest_fade * mean();
    for (double& level : levels) {
        level = -std::log(level + floor) / 2;
    }
    const double middle = mean();
    for (double& level : levels) {
        level -= middle;
    }
    return moving_mean(levels);
}

dual_record levelled(dual_record samples)
{
    constexpr size_t span = 64;
    const std::vector<double> path =
        levelling_path(samples, span).value_or(std::vector<double>{});
    for (size_t i = 0; i < path.size(); ++i) {
        const dual_out part = samples.data() + i * span;
        simd::transform(
            scaled(identity, static_cast<float>(std::exp(path[i]))), part, part, span);
    }
    return samples;
}

} // namespace gr::poltrack::dsp
