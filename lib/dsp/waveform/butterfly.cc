// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/waveform/butterfly.h"

#include "dsp/simd/array_kernels.h"

#include <Eigen/Cholesky>

namespace gr::poltrack::dsp {
namespace {

constexpr float first_tap_step = 0.15F;
constexpr float least_tap_step = 0.004F;
constexpr float greatest_tap_step = 0.4F;

using tap_rows = Eigen::Matrix<float, 8, Eigen::Dynamic>;

Eigen::Map<tap_rows> as_matrix(std::vector<simd::fir_window::tap>& taps)
{
    return { reinterpret_cast<float*>(taps.data()),
             8,
             static_cast<Eigen::Index>(taps.size()) };
}

} // namespace

butterfly::butterfly(size_t taps)
    : d_window(symbols, taps, 2, simd::fir_window::branch::other_polarization),
      d_taps(taps),
      d_gradient(taps),
      d_direction(taps),
      d_memory(taps),
      d_whitener(2 * taps * taps)
{
}

void butterfly::survey(dual_in in, size_t n)
{
    const auto size = static_cast<Eigen::Index>(d_taps.size());
    Eigen::MatrixXcf correlation(size, size);
    for (Eigen::Index lag = 0; lag < size; ++lag) {
        const jones sums = simd::outer_sum(in + lag, in, n - std::min<size_t>(n, lag));
        correlation.diagonal(lag).setConstant(sums[0] + sums[3]);
        correlation.diagonal(-lag).setConstant(std::conj(sums[0] + sums[3]));
    }
    const float energy = correlation(0, 0).real();
    d_gain = std::isnormal(energy) ? std::sqrt(static_cast<float>(2 * n) / energy) : 0;
    if (d_gain == 0) {
        correlation.setIdentity();
    }
    // Half of the band is empty. The floor keeps the steps there small.
    const Eigen::MatrixXcf unit = Eigen::MatrixXcf::Identity(size, size);
    const Eigen::MatrixXcf whitener =
        (correlation / correlation(0, 0).real() + 0.06F * unit).llt().solve(unit);
    Eigen::MatrixXf::Map(d_whitener.data(), size, 2 * size)
        << whitener.real().transpose(),
        whitener.imag().transpose();
}

void butterfly::start(const jones& middle)
{
    as_matrix(d_taps).setZero();
    as_matrix(d_memory).setZero();
    d_taps[d_taps.size() / 2] = { middle[0], middle[3], middle[1], middle[2] };
    d_step = first_tap_step;
    d_mean_square = 0;
}

void butterfly::mirror()
{
    double moment = 0;
    double weight = 1e-30;
    for (size_t j = 0; j < d_taps.size(); ++j) {
        const double squared =
            std::pow(std::norm(d_taps[j][0]) + std::norm(d_taps[j][2]), 2);
        moment += squared * static_cast<double>(j);
        weight += squared;
    }
    // Mirrored about X's own centre, Y comes out with the least delay against X.
    const auto twice_centre = static_cast<size_t>(2 * std::lround(moment / weight));
    for (size_t j = 0; j < d_taps.size(); ++j) {
        const tap opposite =
            twice_centre - j < d_taps.size() ? d_taps[twice_centre - j] : tap{};
        d_taps[j][1] = std::conj(opposite[0]);
        d_taps[j][3] = -std::conj(opposite[2]);
    }
}

// At a frequency in symbol rates.
jones butterfly::response(double frequency) const
{
    jones sum{};
    for (size_t j = 0; j < d_taps.size(); ++j) {
        const sample turn(std::polar(1.0, pi * frequency * static_cast<double>(j)));
        sum = { sum[0] + turn * d_taps[j][0],
                sum[1] + turn * d_taps[j][2],
                sum[2] + turn * d_taps[j][3],
                sum[3] + turn * d_taps[j][1] };
    }
    return sum;
}

bool butterfly::remove_skew(const jones& demultiplexer)
{
    const auto distance = [](const jones& m) { return 1 - std::abs(m[0] + m[3]) / 2; };
    // First-order PMD turns by the same rotation for each step in frequency.
    const auto cost = [&](int shift) {
        const auto rotation = [&](double frequency) {
            const jones moved{
                1, 0, 0, sample(std::polar(1.0, 2 * pi * frequency * shift))
            };
            return nearest_unitary(
                product(moved, product(demultiplexer, response(frequency))));
        };
        float sum = 0;
        for (const double middle : { -0.12, -0.06, 0.0, 0.06, 0.12 }) {
            const jones lower =
                product(rotation(middle), adjoint(rotation(middle - 0.3)));
            const jones upper =
                product(rotation(middle + 0.3), adjoint(rotation(middle)));
            sum += distance(product(upper, adjoint(lower))) + 0.01F * distance(lower);
        }
        return sum;
    };
    const int shift = cost(-1) < cost(1) ? -1 : 1;
    if (!(cost(shift) < cost(0) / 2)) {
        return false;
    }
    std::vector<tap> moved(d_taps.size());
    for (size_t j = 0; j < d_taps.size(); ++j) {
        const jones whole =
            product(demultiplexer,
                    jones{ d_taps[j][0], d_taps[j][2], d_taps[j][3], d_taps[j][1] });
        moved[j][0] = whole[0];
        moved[j][2] = whole[1];
        if (const size_t to = j + 2 * shift; to < moved.size()) {
            moved[to][3] = whole[2];
            moved[to][1] = whole[3];
        }
    }
    d_taps = moved;
    return true;
}

void butterfly::filter(dual_in in, dual_out out)
{
    d_window.load(in, d_gain);
    d_window.filter(d_taps.data(), out);
}

void butterfly::find_direction(dual_in error)
{
    using column = Eigen::Matrix<float, 8, 1>;
    d_window.gradient(error, d_gradient.data());
    const auto gradient = as_matrix(d_gradient);
    const size_t size = d_taps.size();
    for (size_t row = 0; row < size; ++row) {
        column by_real = column::Zero();
        column by_imaginary = column::Zero();
        for (size_t j = 0; j < size; ++j) {
            by_real +=
                d_whitener[row * size + j] * gradient.col(static_cast<Eigen::Index>(j));
            by_imaginary += d_whitener[(size + row) * size + j] *
                            gradient.col(static_cast<Eigen::Index>(j));
        }
        for (int i = 0; i < 4; ++i) {
            d_direction[row][i] = sample(by_real[2 * i] - by_imaginary[2 * i + 1],
                                         by_real[2 * i + 1] + by_imaginary[2 * i]) /
                                  float{ symbols };
        }
    }
}

bool butterfly::adapt(dual_in error, float step)
{
    find_direction(error);
    // The slight leak bounds the taps where the input has no power.
    as_matrix(d_taps) =
        (1 - 1e-4F * step) * as_matrix(d_taps) + step * as_matrix(d_direction);
    const bool sane = as_matrix(d_taps).squaredNorm() < 1e6F;
    if (!sane) {
        start(identity);
    }
    return sane;
}

void butterfly::adapt(dual_in error)
{
    if (!adapt(error, d_step)) {
        return;
    }
    const float square = as_matrix(d_gradient).cwiseProduct(as_matrix(d_direction)).sum();
    const float echo = as_matrix(d_gradient).cwiseProduct(as_matrix(d_memory)).sum();
    as_matrix(d_memory) = (1 - d_step) * as_matrix(d_memory) + as_matrix(d_direction);
    d_mean_square += (square - d_mean_square) / (d_mean_square > 0 ? 8 : 1);
    if (d_mean_square > 0) {
        d_step = std::clamp(
            d_step * std::exp(std::clamp(0.06F * echo / d_mean_square, -0.1F, 0.1F)),
            least_tap_step,
            greatest_tap_step);
    }
}

} // namespace gr::poltrack::dsp
