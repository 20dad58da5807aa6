// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/estimate/least_squares.h"

#include <Eigen/Cholesky>

namespace gr::poltrack::dsp {
namespace {

Eigen::Map<const Eigen::MatrixXcd> as_square(const complex_vector& entries, size_t size)
{
    const auto side = static_cast<Eigen::Index>(size);
    return { entries.data(), side, side };
}

Eigen::Map<const Eigen::VectorXcd> as_column(const complex_vector& entries)
{
    return { entries.data(), static_cast<Eigen::Index>(entries.size()) };
}

} // namespace

std::vector<sample> inverse_toeplitz(const complex_vector& first_row)
{
    const size_t size = first_row.size();
    complex_vector matrix(size * size);
    for (size_t i = 0; i < size; ++i) {
        for (size_t j = 0; j < size; ++j) {
            matrix[i * size + j] =
                j >= i ? first_row[j - i] : std::conj(first_row[i - j]);
        }
    }
    const nested_least_squares system(matrix, size);
    std::vector<sample> inverse;
    for (size_t row = 0; row < size; ++row) {
        complex_vector unit(size);
        unit[row] = 1;
        for (const auto entry : system.solve(unit)) {
            inverse.emplace_back(std::conj(entry));
        }
    }
    return inverse;
}

nested_least_squares::nested_least_squares(const complex_vector& covariance, size_t size)
    : d_size(size)
{
    const Eigen::MatrixXcd factor =
        Eigen::MatrixXcd(as_square(covariance, size).transpose()).llt().matrixL();
    d_factor.assign(factor.data(), factor.data() + factor.size());
}

complex_vector nested_least_squares::coordinates(const complex_vector& weights,
                                                 const complex_vector& gradient) const
{
    const auto factor = as_square(d_factor, d_size);
    Eigen::VectorXcd result =
        factor.triangularView<Eigen::Lower>().solve(as_column(gradient));
    result += factor.adjoint() * as_column(weights);
    return { result.data(), result.data() + result.size() };
}

complex_vector nested_least_squares::weights(complex_vector coordinates,
                                             size_t count) const
{
    std::fill(
        coordinates.begin() + static_cast<std::ptrdiff_t>(count), coordinates.end(), 0);
    const Eigen::VectorXcd result = as_square(d_factor, d_size)
                                        .triangularView<Eigen::Lower>()
                                        .adjoint()
                                        .solve(as_column(coordinates));
    return { result.data(), result.data() + result.size() };
}

size_t groups_worth_keeping(const std::vector<double>& powers, double noise)
{
    double gain = 0;
    double best_gain = 0;
    size_t best = 0;
    for (size_t group = 0; group < powers.size(); ++group) {
        gain += powers[group] - 2 * noise;
        if (gain > best_gain) {
            best_gain = gain;
            best = group + 1;
        }
    }
    return best;
}

} // namespace gr::poltrack::dsp
