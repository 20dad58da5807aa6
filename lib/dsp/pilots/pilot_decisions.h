// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/estimate/symbol_density.h"
#include "dsp/framing/pilot_schedule.h"

namespace gr::poltrack::dsp {

//! The pilots of one polarization from a symbol on. Without a schedule there are none.
struct pilot_row {
    const pilot_schedule* schedule;
    size_t polarization;
    int64_t first = 0;

    //! symbol_density::evaluate(), with the pilots taken as known.
    soft_statistics evaluate(const symbol_density& density,
                             const sample* y,
                             float gain,
                             sample* errors,
                             size_t n) const;

    //! The mean power of n symbols, whose payload has unit power.
    float mean_power(size_t n) const;

    //! Calls `take` with the place and the value of each pilot among n symbols.
    template <typename Take>
    void for_each(size_t n, Take take) const;
};

template <typename Take>
void pilot_row::for_each(size_t n, Take take) const
{
    for (size_t done = 0; schedule != nullptr && done < n;
         done += pilot_schedule::reach) {
        const simd::known_symbols known =
            schedule->at(first + static_cast<int64_t>(done));
        const float* mask = polarization == 0 ? known.mask_x : known.mask_y;
        for (size_t k = 0; k < std::min(n - done, pilot_schedule::reach); ++k) {
            if (mask[k] > 0) {
                take(done + k, known.values[polarization][k]);
            }
        }
    }
}

} // namespace gr::poltrack::dsp
