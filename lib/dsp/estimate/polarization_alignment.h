// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/core/types.h"

namespace gr::poltrack::dsp {

//! Which received polarization carries which sent one, and how well.
struct polarization_alignment {
    bool swapped;
    point correlation; //!< of the sent X and Y with their partners
    float match;       //!< the weaker of their squared correlation coefficients
};

//! The cross-correlation of received polarization r with sent polarization s, at 2 r + s.
struct cross_correlation {
    cross_correlation(dual_in received, dual_in sent, size_t n);

    std::array<sample, 4> sums;
    std::array<float, 4> matches{}; //!< the squared correlation coefficients
};

polarization_alignment best_alignment(dual_in received, dual_in sent, size_t n);

//! Which of `rotations` equal steps round the circle is nearest to a correlation's angle.
inline int nearest_rotation(sample correlation, int rotations)
{
    return (static_cast<int>(std::lround(std::arg(correlation) * rotations / (2 * pi))) +
            rotations) %
           rotations;
}

//! The factor that takes such a rotation back.
inline sample derotation(int steps, int rotations)
{
    return sample(std::polar(1.0, -2 * pi * steps / rotations));
}

} // namespace gr::poltrack::dsp
