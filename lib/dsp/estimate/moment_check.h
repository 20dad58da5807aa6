// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/estimate/symbol_density.h"

namespace gr::poltrack::dsp {

/*!
 * Whether recovered symbols have their format's second and fourth moments. A signal that
 * uses only some of its points lies on them as well as any, but has not.
 */
class moment_check
{
public:
    //! What came before then counts with the weight `fading`.
    void add(const sample* symbols, size_t n, double fading = 1)
    {
        // A wild sample counts as one of this power.
        constexpr float greatest_power = 12;
        sample square = 0;
        float power = 0;
        float fourth = 0;
        for (size_t k = 0; k < n; ++k) {
            const float energy = std::min(std::norm(symbols[k]), greatest_power);
            square += energy < greatest_power ? symbols[k] * symbols[k] : 0;
            power += energy;
            fourth += energy * energy;
        }
        d_count = fading * d_count + static_cast<double>(n);
        d_square = fading * d_square + std::abs(square);
        d_power = fading * d_power + power;
        d_fourth = fading * d_fourth + fourth;
    }

    bool passes(const density_ladder& format, double noise) const
    {
        // A real signal may be this far off, and chance this much over the root of the
        // count.
        constexpr double tolerance = 0.12;
        constexpr double chance = 6;
        constexpr double greatest_square = 0.45;
        const double kurtosis =
            2 + format.excess_kurtosis() / ((1 + noise) * (1 + noise));
        return d_count == 0 ||
               ((d_square < greatest_square * d_power || !format.circular()) &&
                std::abs(d_fourth * d_count / (d_power * d_power) - kurtosis) <
                    tolerance + chance * (kurtosis - 1) / std::sqrt(d_count));
    }

private:
    double d_count = 0;
    double d_square = 0; // the size of each part's sum, which a slip does not cancel
    double d_power = 0;
    double d_fourth = 0;
};

} // namespace gr::poltrack::dsp
