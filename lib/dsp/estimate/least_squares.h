// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/core/types.h"

// Small systems of linear equations. Matrices are Hermitian, positive definite, and
// stored row by row.
namespace gr::poltrack::dsp {

using complex_vector = std::vector<std::complex<double>>;

//! The inverse of the Toeplitz matrix whose entry (i, j) is first_row[j - i].
std::vector<sample> inverse_toeplitz(const complex_vector& first_row);

/*!
 * Least squares on the first few of an ordered list of regressors, for any number of
 * them, from one Cholesky factorization.
 */
class nested_least_squares
{
public:
    nested_least_squares() = default;
    nested_least_squares(const complex_vector& covariance, size_t size);

    /*!
     * The solution after a Newton step from `weights`, in orthonormal coordinates: the
     * squared size of entry i is the error power that regressor i explains beyond those
     * before it.
     */
    complex_vector coordinates(const complex_vector& weights,
                               const complex_vector& gradient) const;

    //! The weights of the first `count` regressors, and zeros.
    complex_vector weights(complex_vector coordinates, size_t count) const;

    //! The solution with all regressors.
    complex_vector solve(const complex_vector& right_side) const
    {
        return weights(coordinates(complex_vector(d_size), right_side), d_size);
    }

private:
    complex_vector d_factor; // lower triangular, column by column
    size_t d_size = 0;
};

/*!
 * How many of a list of groups of parameters are worth keeping, by Akaike's criterion.
 * Noise alone gives each group a mean power of `noise`.
 */
size_t groups_worth_keeping(const std::vector<double>& powers, double noise);

} // namespace gr::poltrack::dsp
