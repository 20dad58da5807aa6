// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/core/types.h"

namespace gr::poltrack::dsp {

//! A 2 x 2 complex matrix, row by row.
using jones = std::array<sample, 4>;

constexpr jones identity{ sample(1), sample(0), sample(0), sample(1) };

inline jones product(const jones& a, const jones& b)
{
    return { a[0] * b[0] + a[1] * b[2],
             a[0] * b[1] + a[1] * b[3],
             a[2] * b[0] + a[3] * b[2],
             a[2] * b[1] + a[3] * b[3] };
}

inline point product(const jones& m, const point& p)
{
    return { m[0] * p[0] + m[1] * p[1], m[2] * p[0] + m[3] * p[1] };
}

inline jones scaled(const jones& m, sample factor)
{
    return { m[0] * factor, m[1] * factor, m[2] * factor, m[3] * factor };
}

inline jones adjoint(const jones& m)
{
    return { std::conj(m[0]), std::conj(m[2]), std::conj(m[1]), std::conj(m[3]) };
}

inline sample determinant(const jones& m) { return m[0] * m[3] - m[1] * m[2]; }

//! The squared Frobenius norm: 2 for a unitary matrix.
inline float energy(const jones& m)
{
    return std::norm(m[0]) + std::norm(m[1]) + std::norm(m[2]) + std::norm(m[3]);
}

//! The inverse, or zeros where there is none.
jones inverse(const jones& m);

//! The unitary factor of the polar decomposition, or the identity where there is none.
jones nearest_unitary(const jones& m);

//! A user's channel matrix at unit mean power gain. Throws if it cannot be inverted.
jones checked_channel(const jones& channel);

} // namespace gr::poltrack::dsp
