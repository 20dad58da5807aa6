// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/modem/constellation.h"

namespace gr::poltrack::dsp {

using stokes_vector = std::array<float, 3>;

//! u^H sigma u.
inline stokes_vector stokes_of(const point& field)
{
    const sample cross = 2.0F * std::conj(field[0]) * field[1];
    return { std::norm(field[0]) - std::norm(field[1]), cross.real(), cross.imag() };
}

//! Averages over Stokes vectors, which no phase of X or Y can change.
struct stokes_moments {
    stokes_moments(dual_in samples, size_t n);
    explicit stokes_moments(const constellation::sptr& format);

    //! How mixed the polarizations of a measurement are: 0 if as in this format, 1 at
    //! random.
    float mixing(const stokes_moments& measured) const;

    //! Whether S1's share differs enough from a third to show the axis.
    bool telling() const { return std::abs(s1_share - 1 / 3.0F) > 0.06F; }

    float mean_square = 0; //!< E|s|^2
    float s1_share = 0;    //!< E[s_1^2] / E|s|^2
    float coherence = 0;   //!< the squared correlation coefficient of X and Y
};

} // namespace gr::poltrack::dsp
