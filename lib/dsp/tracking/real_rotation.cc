// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/tracking/real_rotation.h"

#include <Eigen/Geometry>
#include <Eigen/LU>
#include <Eigen/SVD>

namespace gr::poltrack::dsp {
namespace {

using Eigen::Matrix4f;

// A symmetry is tried on about this many points, and must take each to within this
// squared distance of a point. That allows for points that were typed to a few digits.
constexpr uint32_t points_tried = 512;
constexpr float same_point = 1e-5F;

// Below this determinant, Newton's iteration is slow or ends in a reflection. Above it,
// it converges quadratically well within the limit, so the error after a change this
// small is 1e-6.
constexpr float min_newton_determinant = 1e-3F;
constexpr int max_newton_iterations = 16;
constexpr float converged_change = 1e-6F;

// Another order of the tributaries must gain a tenth of a unitary matrix's energy, so
// that noise does not switch between two near a tie.
constexpr float order_hysteresis = 0.2F;

Matrix4f to_eigen(const matrix4& m) { return Matrix4f(m.data()); }

matrix4 from_eigen(const Matrix4f& m)
{
    matrix4 plain{};
    Matrix4f::Map(plain.data()) = m;
    return plain;
}

Matrix4f rotation_by_svd(const Matrix4f& m)
{
    const Eigen::JacobiSVD<Matrix4f> svd(m, Eigen::ComputeFullU | Eigen::ComputeFullV);
    Matrix4f u = svd.matrixU();
    if (u.determinant() * svd.matrixV().determinant() < 0) {
        u.col(3) *= -1;
    }
    return u * svd.matrixV().transpose();
}

bool is_symmetry(slicer& search, const Matrix4f& rotation)
{
    const constellation& format = search.format();
    const uint32_t stride = format.size() / points_tried | 1U;
    for (uint32_t label = 0; label < format.size(); label += stride) {
        const auto [x, y] = format[label];
        const Eigen::Vector4f moved =
            rotation * Eigen::Vector4f(x.real(), x.imag(), y.real(), y.imag());
        const point image{ sample(moved[0], moved[1]), sample(moved[2], moved[3]) };
        const point nearest = search.nearest(image[0], image[1]);
        if (std::norm(nearest[0] - image[0]) + std::norm(nearest[1] - image[1]) >
            same_point) {
            return false;
        }
    }
    return true;
}

} // namespace

matrix4 real_form(const jones& m)
{
    return { m[0].real(),  m[0].imag(), m[2].real(),  m[2].imag(),
             -m[0].imag(), m[0].real(), -m[2].imag(), m[2].real(),
             m[1].real(),  m[1].imag(), m[3].real(),  m[3].imag(),
             -m[1].imag(), m[1].real(), -m[3].imag(), m[3].real() };
}

jones complex_part(const matrix4& m)
{
    const auto entry = [&](size_t at) {
        return sample(m[at] + m[at + 5], m[at + 1] - m[at + 4]) / 2.0F;
    };
    return { entry(0), entry(8), entry(2), entry(10) };
}

std::optional<matrix4> nearest_rotation(const matrix4& m)
{
    Matrix4f x = to_eigen(m);
    if (!std::isnormal(x.squaredNorm())) {
        return std::nullopt;
    }
    x *= 2 / x.norm();
    const float det = x.determinant();
    if (det < min_newton_determinant) {
        return from_eigen(rotation_by_svd(x));
    }
    // Newton's iteration for the polar factor gives the same at a tenth of the cost.
    x /= std::sqrt(std::sqrt(det));
    for (int i = 0; i < max_newton_iterations; ++i) {
        const Matrix4f change = (Matrix4f(x.inverse()).transpose() - x) / 2;
        x += change;
        if (change.squaredNorm() < converged_change) {
            break;
        }
    }
    return from_eigen(x);
}

tributary_order::tributary_order(const constellation::sptr& format)
{
    slicer search(format);
    // PS-QPSK's points lie on the diagonals, so its tributaries are rotated by 45
    // degrees.
    for (const double angle : { 0.0, pi / 4 }) {
        const Matrix4f axes =
            to_eigen(real_form(scaled(identity, sample(std::polar(1.0, angle)))));
        // With the complex-linear symmetries, these give all: XI stays, and takes any
        // other tributary, of either sign, as its Q.
        for (int partner = 1; partner < 4; ++partner) {
            for (const float sign : { 1.0F, -1.0F }) {
                Matrix4f order = Matrix4f::Identity();
                order.row(1).swap(order.row(partner));
                order.row(1) *= sign;
                order.row(3) *= order.determinant();
                const Matrix4f candidate = axes * order * axes.transpose();
                if (is_symmetry(search, candidate)) {
                    d_symmetries.push_back(from_eigen(candidate));
                }
            }
        }
    }
}

matrix4 tributary_order::most_complex_linear(const matrix4& rotation) const
{
    matrix4 best = rotation;
    float most = energy(complex_part(rotation)) + order_hysteresis;
    for (const matrix4& symmetry : d_symmetries) {
        const matrix4 candidate = from_eigen(to_eigen(symmetry) * to_eigen(rotation));
        if (energy(complex_part(candidate)) > most) {
            best = candidate;
            most = energy(complex_part(candidate));
        }
    }
    return best;
}

} // namespace gr::poltrack::dsp
