// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/simd/smoothing_kernels.h"

#include <cstring>

namespace gr::poltrack::dsp {

//! A symbol with a pilot in X, in Y or in both.
struct pilot_observation {
    int64_t symbol;
    point received;
    point sent; //!< zero where it is not known
    std::array<float, 2> known;

    //! The number of pilots in it.
    float count() const { return known[0] + known[1]; }

    //! The squared error of the pilots, had these been the samples.
    float error_of(const point& y) const
    {
        return known[0] * std::norm(y[0] - sent[0]) +
               known[1] * std::norm(y[1] - sent[1]);
    }
};

//! Calls `take` with each observation among n samples, of which the first is `symbol`.
template <typename Take>
void for_each_pilot(
    dual_in samples, simd::known_symbols known, int64_t symbol, size_t n, Take take)
{
    // Most groups of this many have no pilot, which their bits show at once.
    constexpr size_t group = 4;
    static constexpr std::array<float, group> none{};
    for (size_t k = 0; k < n; ++k) {
        if (k % group == 0 && k + group <= n &&
            std::memcmp(known.mask_x + k, none.data(), sizeof(none)) == 0 && // NOLINT
            std::memcmp(known.mask_y + k, none.data(), sizeof(none)) == 0) { // NOLINT
            k += group - 1;
            continue;
        }
        const float in_x = known.mask_x[k];
        const float in_y = known.mask_y[k];
        if (in_x + in_y > 0) {
            take(pilot_observation{ symbol + static_cast<int64_t>(k),
                                    { samples.x[k], samples.y[k] },
                                    { known.values.x[k], known.values.y[k] },
                                    { in_x, in_y } });
        }
    }
}

struct pilot_equalizer {
    jones matrix; //!< from the samples to the pilots, at a gain of 1
    float noise;  //!< the power that is left in a polarization
    float misfit; //!< the share of the pilots' power that the samples do not explain
};

//! The least-squares fit to n observations. There is none where a polarization has fewer
//! than four pilots, or the samples are silent. For one polarization it reads X alone,
//! and the matrix is a multiple of the identity.
std::optional<pilot_equalizer>
fit_pilots(const pilot_observation* observations, size_t n, size_t polarizations);

} // namespace gr::poltrack::dsp
