// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/modem/constellation.h"

namespace gr::poltrack::dsp {

using stokes_vector = std::array<float, 3>;

//! The Stokes vector u^H sigma u of a Jones vector u.
inline stokes_vector stokes_of(const point& field)
{
    const sample cross = 2.0F * std::conj(field[0]) * field[1];
    return { std::norm(field[0]) - std::norm(field[1]), cross.real(), cross.imag() };
}

//! The second moments of the Stokes vector, which no phase of X or Y can change.
struct stokes_moments {
    stokes_moments(dual_in samples, size_t n);
    explicit stokes_moments(const constellation::sptr& format);

    //! How far the measured polarizations are mixed: 0 if they are as in this format, and
    //! 1 for a random rotation.
    float mixing(const stokes_moments& measured) const;

    //! Whether the format's moments show where its S1 axis lies.
    bool shows_axis() const
    {
        return std::abs(s1_share - isotropic_share) > min_anisotropy;
    }

    //! The share of each axis when the Stokes vectors point everywhere alike.
    static constexpr float isotropic_share = 1 / 3.0F;
    //! A smaller departure from that is lost in the scatter of a short measurement.
    static constexpr float min_anisotropy = 0.06F;

    float mean_square = 0; //!< E|s|^2
    float s1_share = 0;    //!< E[s_1^2] / E|s|^2
    float coherence = 0;   //!< the squared correlation coefficient of X and Y
};

} // namespace gr::poltrack::dsp
