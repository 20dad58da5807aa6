// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/modem/modulus.h"

#include "dsp/modem/symbol_source.h"

namespace gr::poltrack::dsp {

std::vector<float> ring_powers(const constellation& format)
{
    std::vector<float> powers;
    for (const sample value : format.points_2d().values()) {
        powers.push_back(std::norm(value));
    }
    std::sort(powers.begin(), powers.end());
    powers.erase(std::unique(powers.begin(),
                             powers.end(),
                             [](float a, float b) { return b - a < 1e-3F; }),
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
    for (int pass = 0; pass < 4; ++pass) {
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
    for (uint32_t label = 0; label < format.size(); ++label) {
        const auto [x, y] = format[label];
        if (std::abs(std::abs(std::norm(x) - std::norm(y)) - symbol_energy) > 1e-2F ||
            std::norm(x * y) > 1e-4F) {
            return false;
        }
    }
    return true;
}

} // namespace gr::poltrack::dsp
