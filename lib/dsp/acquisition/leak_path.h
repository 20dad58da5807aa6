// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/core/types.h"
#include <optional>
#include <vector>

namespace gr::poltrack::dsp {

//! What cancels a carrier leak that moves along a record, as under a bias dither. Its
//! mean is the image canceller's.
class leak_path
{
public:
    void add_to(dual_out symbols) const;
    //! Takes a share `step` of the Newton step, from n errors at a slope of 1.
    void learn(dual_in errors, size_t n, float step);
    //! At the first symbol, if it moves.
    std::optional<point> opening() const;

private:
    static constexpr size_t span = 32; // symbols

    std::vector<sample> d_values; // of X and Y in turn
};

} // namespace gr::poltrack::dsp
