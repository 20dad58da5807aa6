// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/core/jones.h"

// Jones matrices as combinations of the identity and the three Pauli matrices.
namespace gr::poltrack::dsp {

using pauli_vector = std::array<float, 3>;

//! In the order of the Stokes parameters.
constexpr std::array<jones, 3> pauli{
    jones{ sample(1), sample(0), sample(0), sample(-1) },
    jones{ sample(0), sample(1), sample(1), sample(0) },
    jones{ sample(0), sample(0, -1), sample(0, 1), sample(0) }
};

inline sample unit_phasor(double radians) { return sample(std::polar(1.0, radians)); }

//! a + factor b.
inline jones plus(const jones& a, const jones& b, sample factor = 1)
{
    return { a[0] + factor * b[0],
             a[1] + factor * b[1],
             a[2] + factor * b[2],
             a[3] + factor * b[3] };
}

inline sample trace(const jones& m) { return m[0] + m[3]; }

inline jones diagonal(sample x, sample y) { return { x, 0, 0, y }; }

//! a b^H.
inline jones outer(const point& a, const point& b)
{
    return { a[0] * std::conj(b[0]),
             a[0] * std::conj(b[1]),
             a[1] * std::conj(b[0]),
             a[1] * std::conj(b[1]) };
}

//! The coefficients of the Pauli matrices in the Hermitian part of m.
inline pauli_vector hermitian_parts(const jones& m)
{
    return { (m[0] - m[3]).real() / 2,
             (m[1] + m[2]).real() / 2,
             (m[2] - m[1]).imag() / 2 };
}

inline float dot(const pauli_vector& a, const pauli_vector& b)
{
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

inline float length(const pauli_vector& a) { return std::sqrt(dot(a, a)); }

//! a + factor b.
inline pauli_vector plus(const pauli_vector& a, const pauli_vector& b, float factor = 1)
{
    return { a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2] };
}

inline pauli_vector scaled(const pauli_vector& a, float factor)
{
    return plus(pauli_vector{}, a, factor);
}

//! exp(i angles . sigma).
inline jones sop_rotation(const pauli_vector& angles)
{
    const float angle = length(angles);
    const auto [a, b, c] = scaled(angles, angle > 0 ? std::sin(angle) / angle : 0);
    const float cosine = std::cos(angle);
    return { sample(cosine, a), sample(c, b), sample(-c, b), sample(cosine, -a) };
}

//! The unitary matrix that takes the polarization with this Stokes vector to X.
inline jones analyzer_for(const pauli_vector& stokes)
{
    const double half_angle =
        std::atan2(std::hypot(stokes[1], stokes[2]), double{ stokes[0] }) / 2;
    const sample across(std::polar(
        std::sin(half_angle), -std::atan2(double{ stokes[2] }, double{ stokes[1] })));
    const auto along = static_cast<float>(std::cos(half_angle));
    return { along, across, -std::conj(across), along };
}

//! The Stokes vector of the polarization that a unitary matrix takes to X.
inline pauli_vector stokes_passed_by(const jones& analyzer)
{
    return hermitian_parts(product(adjoint(analyzer), product(pauli[0], analyzer)));
}

//! Undoes PDL. For one polarization it combines the inputs, at their maximal ratio.
inline jones whitening_of(const jones& covariance, size_t polarizations)
{
    const pauli_vector axis = hermitian_parts(covariance);
    const float mean = trace(covariance).real() / 2 + 1e-30F;
    const jones analyzer = analyzer_for(axis);
    const float strong = 1 / std::sqrt(mean + length(axis));
    if (polarizations == 1) {
        return product(diagonal(strong, 0), analyzer);
    }
    const float weak = 1 / std::sqrt(std::max(mean - length(axis), 1e-3F * mean));
    return product(adjoint(analyzer), product(diagonal(strong, weak), analyzer));
}

} // namespace gr::poltrack::dsp
