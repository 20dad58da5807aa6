// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/modem/modulus.h"

#include "dsp/modem/symbol_source.h"

namespace gr::poltrack::dsp {

std::vector<float> ring_powers(const constellation& format)
{
    // Powers this close are one ring. Those of 4096-QAM are three times as far apart.
    constexpr float same_ring = 1e-3F;
    std::vector<float> powers;
    for (const sample value : format.points_2d().values()) {
        powers.push_back(std::norm(value));
    }
    std::sort(powers.begin(), powers.end());
    powers.erase(std::unique(powers.begin(),
                             powers.end(),
                             [](float a, float b) { return b - a < same_ring; }),
                 powers.end());
    return powers;
}

std::vector<float> coarse_powers(const constellation::sptr& format, size_t count)
{
    const std::vector<float> all = ring_powers(*format);
    const auto drawn = typical_symbols(format);
    std::vector<float> powers(count);
    for (size_t i = 0; i < count; ++i) {
        powers[i] = all[(2 * i + 1) * all.size() / (2 * count)];
    }
    // The start is at the quantiles of the rings, so a few iterations are enough.
    constexpr int iterations = 4;
    for (int pass = 0; pass < iterations; ++pass) {
        std::vector<std::array<double, 2>> moments(count);
        for (const auto& row : { drawn->x, drawn->y }) {
            for (const sample value : row) {
                const auto distance = [&](float power) {
                    return std::abs(std::sqrt(power) - std::sqrt(std::norm(value)));
                };
                const auto ring =
                    std::min_element(powers.begin(), powers.end(), [&](float a, float b) {
                        return distance(a) < distance(b);
                    });
                moments[ring - powers.begin()][0] += std::norm(value);
                moments[ring - powers.begin()][1] += std::norm(value) * std::norm(value);
            }
        }
        for (size_t i = 0; i < count; ++i) {
            powers[i] = moments[i][0] > 0
                            ? static_cast<float>(moments[i][1] / moments[i][0])
                            : powers[i];
        }
    }
    return powers;
}

bool is_switched(const constellation& format)
{
    // This allows for points that were typed to a few digits.
    constexpr float tolerance = 1e-2F;
    for (uint32_t label = 0; label < format.size(); ++label) {
        const auto [x, y] = format[label];
        if (std::abs(std::abs(std::norm(x) - std::norm(y)) - symbol_energy) > tolerance ||
            std::norm(x * y) > tolerance * tolerance) {
            return false;
        }
    }
    return true;
}

} // namespace gr::poltrack::dsp
