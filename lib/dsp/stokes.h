// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "constellation.h"

namespace gr::poltrack::dsp {

using stokes_vector = std::array<float, 3>;

//! u^H sigma u.
inline stokes_vector stokes_of(const point& field)
{
    const sample cross = 2.0F * std::conj(field[0]) * field[1];
    return { std::norm(field[0]) - std::norm(field[1]), cross.real(), cross.imag() };
}

//! The mean squares of a format's Stokes vectors.
struct stokes_moments {
    explicit stokes_moments(const constellation& format);

    /*!
     * How mixed the polarizations of a frame are, whatever their phases: 0 as sent, 1 at
     * random. It rests on S1's share of the Stokes vector, and is 0 if that tells
     * nothing.
     */
    float mixing(dual_in frame, size_t n) const;

    //! Whether S1's share differs enough from a third.
    bool telling() const { return std::abs(s1_share - 1 / 3.0F) > 0.06F; }

    float mean_square = 0; //!< E|s|^2
    float s1_share = 0;    //!< E[s_1^2] / E|s|^2
};

} // namespace gr::poltrack::dsp
