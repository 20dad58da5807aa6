// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/estimate/symbol_density.h"

namespace gr::poltrack::dsp {

/*!
 * Whether recovered symbols have their format's second and fourth moments. A signal that
 * uses only some of its points, or each twice in a row, lies on them as well as any, but
 * has not.
 */
class moment_check
{
public:
    //! Takes symbols with so much noise. What came before then counts with the weight
    //! `fading`.
    void add(const sample* symbols, size_t n, double noise, double fading = 1)
    {
        // A wild sample counts as one of this power.
        constexpr float greatest_power = 12;
        sample square = 0;
        sample correlation = 0;
        sample fourth_power = 0;
        float power = 0;
        float fourth = 0;
        for (size_t k = 0; k < n; ++k) {
            const float energy = std::min(std::norm(symbols[k]), greatest_power);
            const sample squared = energy < greatest_power ? symbols[k] * symbols[k] : 0;
            square += squared;
            fourth_power += squared * squared;
            correlation += k > 0 && energy < greatest_power
                               ? symbols[k] * std::conj(symbols[k - 1])
                               : 0;
            power += energy;
            fourth += energy * energy;
        }
        d_count = fading * d_count + static_cast<double>(n);
        d_signal_share = fading * d_signal_share +
                         static_cast<double>(n) / ((1 + noise) * (1 + noise));
        d_square = fading * d_square + std::abs(square);
        d_fourth_power = fading * d_fourth_power + std::complex<double>(fourth_power);
        d_correlation = fading * d_correlation + std::complex<double>(correlation);
        d_power = fading * d_power + power;
        d_fourth = fading * d_fourth + fourth;
    }

    bool passes(const density_ladder& format) const
    {
        // A real signal may be this far off, and chance this much over the root of the
        // count.
        constexpr double tolerance = 0.12;
        constexpr double chance = 6;
        constexpr double greatest_square = 0.45;
        constexpr double fourth_power_excess = 0.35;
        constexpr double greatest_correlation = 0.35;
        if (d_count == 0) {
            return true;
        }
        const double kurtosis = 2 + format.excess_kurtosis() * d_signal_share / d_count;
        const double unit = d_power * d_power / d_count;
        const double deviation = chance * (kurtosis - 1) / std::sqrt(d_count);
        return (d_square < greatest_square * d_power || !format.circular()) &&
               std::abs(d_correlation) < greatest_correlation * d_power &&
               std::abs(d_fourth / unit - kurtosis) < tolerance + deviation &&
               std::abs(d_fourth_power) / unit <
                   format.fourth_power() + fourth_power_excess + 3 * deviation;
    }

private:
    double d_count = 0;
    double d_signal_share = 0; // of the power, squared, and summed as the count is
    double d_square = 0; // the size of each part's sum, which a slip does not cancel
    std::complex<double> d_fourth_power;
    std::complex<double> d_correlation; // of neighbours
    double d_power = 0;
    double d_fourth = 0;
};

} // namespace gr::poltrack::dsp
