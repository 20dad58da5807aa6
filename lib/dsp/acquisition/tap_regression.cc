// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/acquisition/tap_regression.h"

#include "dsp/estimate/pattern_period.h"
#include "dsp/simd/array_kernels.h"

namespace gr::poltrack::dsp {
namespace {

// Half of the band is empty. This share of the power, added there, keeps the steps small.
constexpr double ridge = 1e-3;

// Even a clean link keeps this reach, from which the taps can follow a change.
constexpr size_t least_reach = 2;

//! Regressors are ordered from the middle tap outwards, with X before Y in each.
std::ptrdiff_t tap_of(size_t regressor)
{
    const auto distance = static_cast<std::ptrdiff_t>((regressor / 2 + 1) / 2);
    return regressor / 2 % 2 == 1 ? distance : -distance;
}

//! For j from -reach to reach, the mean of errors[k] samples[2 k + j]^H.
std::vector<jones>
mean_gradient(dual_in samples, dual_in errors, size_t symbols, size_t reach)
{
    simd::fir_window window(reach, 2);
    std::vector<jones> means(2 * reach + 1);
    std::vector<jones> sums(means.size());
    for (size_t k = 0; k < symbols; k += equalizer_block) {
        window.load(samples + 2 * k, reach);
        window.gradient(errors + k, &sums[reach]);
        for (size_t i = 0; i < means.size(); ++i) {
            means[i] = plus(means[i], sums[i], 1 / static_cast<float>(symbols));
        }
    }
    return means;
}

} // namespace

tap_regression::tap_regression(const dual_record& samples, size_t reach)
    : d_distinct(distinct_symbols(samples.view()))
{
    // With zeros beyond both ends, the covariance is sure to be positive definite.
    const size_t lags = 2 * reach;
    const size_t symbols = samples.size() / 2;
    dual_record padded(samples.size(), lags + simd::fir_window::overread + 1);
    copy_symbols(samples.data(), padded.data(), samples.size());
    std::array<std::vector<jones>, 2>
        correlations; // from even samples, and from odd ones
    dual_record every_other(symbols);
    for (size_t parity = 0; parity < 2; ++parity) {
        for (size_t k = 0; k < symbols; ++k) {
            every_other.data().x[k] = padded.data().x[2 * k + parity];
            every_other.data().y[k] = padded.data().y[2 * k + parity];
        }
        correlations[parity] =
            mean_gradient(padded.data() + parity, every_other.data(), symbols, lags);
    }
    const auto both = [&](size_t lag) {
        return std::complex<double>(trace(correlations[0][lags + lag]) +
                                    trace(correlations[1][lags + lag]));
    };
    const double power = both(0).real() + 1e-30;
    for (size_t lag = 0; lag <= lags; ++lag) {
        d_autocorrelation.push_back(std::conj(both(lag)) / power);
    }

    const size_t size = 2 * (2 * reach + 1);
    complex_vector covariance;
    for (size_t a = 0; a < size; ++a) {
        for (size_t b = 0; b < size; ++b) {
            const jones& entries =
                correlations[std::abs(tap_of(a)) % 2][lags + tap_of(b) - tap_of(a)];
            covariance.push_back(
                std::complex<double>(std::conj(entries[a % 2 * 2 + b % 2])) +
                (a == b ? ridge * power / 4 : 0));
        }
    }
    d_system = nested_least_squares(covariance, size);
}

void tap_regression::step(const dual_record& samples,
                          dual_in errors,
                          float share,
                          butterfly_taps& taps) const
{
    const auto reach = static_cast<size_t>(taps.greatest_reach());
    const size_t size = 2 * (2 * reach + 1);
    const size_t symbols = samples.size() / 2;
    const std::vector<jones> gradient =
        mean_gradient(samples.data(), errors, symbols, reach);
    std::array<complex_vector, 2> coordinates;
    std::vector<double> powers(reach); // of each pair of taps
    for (size_t p = 0; p < 2; ++p) {
        complex_vector weights;
        complex_vector slopes;
        for (size_t a = 0; a < size; ++a) {
            weights.emplace_back(taps[tap_of(a)][2 * p + a % 2]);
            slopes.emplace_back(share * gradient[reach + tap_of(a)][2 * p + a % 2]);
        }
        coordinates[p] = d_system.coordinates(weights, slopes);
        for (size_t a = 2; a < size; ++a) {
            powers[std::abs(tap_of(a)) - 1] += std::norm(coordinates[p][a]);
        }
    }
    // Of a pair's four regressors, about three lie in the band.
    const auto [in_x, in_y] = simd::energies(errors, symbols);
    const double noise = 3 * (in_x + in_y) / static_cast<double>(symbols * d_distinct);
    const size_t kept =
        std::min(std::max(groups_worth_keeping(powers, noise), least_reach), reach);
    for (size_t p = 0; p < 2; ++p) {
        const complex_vector weights =
            d_system.weights(coordinates[p], 2 * (2 * kept + 1));
        for (size_t a = 0; a < size; ++a) {
            taps[tap_of(a)][2 * p + a % 2] = sample(weights[a]);
        }
    }
    taps.set_reach(static_cast<std::ptrdiff_t>(kept));
}

} // namespace gr::poltrack::dsp
