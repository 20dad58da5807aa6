// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/estimate/size_ranking.h"

#include "dsp/core/pauli.h"
#include "dsp/estimate/format_family.h"

#include <Eigen/Eigenvalues>

namespace gr::poltrack::dsp {
namespace {

// Sizes are counted in bins, of which the last takes all that are larger.
constexpr Eigen::Index size_bins = 160;
constexpr float size_step = 0.0175F;

// Powers are looked up in these steps. A symbol with more power in each polarization is
// left out.
constexpr float powers_a_unit = 2048;
constexpr float greatest_size_power = 8;

// Noise powers are 1.5 dB apart, from -29 dB on.
constexpr Eigen::Index size_noises = 20;
constexpr double least_size_noise = 0.0012;

// No model need explain this share of the sizes.
constexpr float stray_sizes = 1e-4F;

//! I0(x) exp(-x), to 0.1 %, as a rational function between its two asymptotes.
double scaled_bessel(double x)
{
    const double square = x * x;
    return (1 + std::exp(-2 * x)) / 2 / std::sqrt(std::sqrt(1 + square / 4)) *
           (1 + 0.24273 * square) / (1 + 0.43023 * square);
}

//! Rice's law of the bins, a column for each amplitude, where the power with noise is 1.
Eigen::MatrixXf rice_laws(double noise)
{
    const double variance = noise / (1 + noise);
    Eigen::MatrixXf laws = Eigen::MatrixXf::Zero(size_bins, size_bins);
    for (Eigen::Index column = 0; column < size_bins; ++column) {
        const double amplitude =
            static_cast<double>(column) * size_step / std::sqrt(1 + noise);
        for (Eigen::Index bin = 0; bin < size_bins; ++bin) {
            const double size = (static_cast<double>(bin) + 0.5) * size_step;
            if (const double exponent =
                    (size - amplitude) * (size - amplitude) / variance;
                exponent < 16) {
                laws(bin, column) =
                    static_cast<float>(size * std::exp(-exponent) *
                                       scaled_bessel(2 * size * amplitude / variance));
            }
        }
        laws.col(column) /= laws.col(column).sum();
    }
    return laws;
}

//! The formats, and for each of them at each noise the log-likelihood ratio of each bin.
struct size_models {
    std::vector<size_fit> formats;
    Eigen::MatrixXf ratios;
    std::vector<uint8_t>
        bin_of_power; // It spares a square root for each symbol and state.

    size_models()
    {
        for (int i = 0; i < static_cast<int>(2.1F * greatest_size_power * powers_a_unit);
             ++i) {
            const float size = std::sqrt((static_cast<float>(i) + 0.5F) / powers_a_unit);
            bin_of_power.push_back(
                static_cast<uint8_t>(std::min<float>(size / size_step, size_bins - 1)));
        }
        std::vector<Eigen::VectorXf> amplitudes;
        for (const format_family& family : format_families()) {
            // 8-PSK has the sizes of QPSK, and APSK nearly the same with any standard
            // rings.
            if (family.base != "8psk" && family.uniform == "pm-" + family.base) {
                amplitudes.push_back(add(family, 0));
            }
            // Other shaped formats have the spacing and the outline of one of these.
            const bool distinct = family.base == "16qam" || family.base == "64qam" ||
                                  family.base == "256qam" || family.base == "1024qam";
            const auto most = static_cast<int>(std::lround(10 * family.entropy(0)));
            for (int tenths = most - 1;
                 distinct && tenths >= 10 * family.entropy(family.steepest);
                 --tenths) {
                amplitudes.push_back(add(family, family.slope_for(tenths / 10.0)));
            }
        }
        Eigen::ArrayXf gaussian =
            (Eigen::ArrayXf::LinSpaced(size_bins, 0, size_bins - 1) + 0.5F) * size_step;
        gaussian *= 2 * size_step * (-gaussian.square()).exp();
        ratios.resize(static_cast<Eigen::Index>(formats.size()) * size_noises, size_bins);
        for (Eigen::Index level = 0; level < size_noises; ++level) {
            const Eigen::MatrixXf laws = rice_laws(
                least_size_noise * std::pow(10, 0.15 * static_cast<double>(level)));
            Eigen::Index row = level;
            for (const Eigen::VectorXf& law : amplitudes) {
                ratios.row(row) = ((laws * law).array() / gaussian + stray_sizes)
                                      .log()
                                      .matrix()
                                      .transpose();
                row += size_noises;
            }
        }
    }

    //! Returns the law of its amplitudes, each shared between the two nearest steps.
    Eigen::VectorXf add(const format_family& family, double slope)
    {
        const std::vector<double> law = family.law(slope);
        double power = 0;
        for (size_t i = 0; i < law.size(); ++i) {
            power += law[i] * std::norm(family.points[i]);
        }
        Eigen::VectorXf amplitudes = Eigen::VectorXf::Zero(size_bins);
        for (size_t i = 0; i < law.size(); ++i) {
            const double place =
                std::min(std::abs(family.points[i]) / std::sqrt(power) / size_step,
                         size_bins - 1.001);
            const auto below = static_cast<Eigen::Index>(place);
            const double part = place - std::floor(place);
            amplitudes[below] += static_cast<float>(law[i] * (1 - part));
            amplitudes[below + 1] += static_cast<float>(law[i] * part);
        }
        formats.push_back(
            { family.name(slope), slope > 0 ? 2 / std::sqrt(power) : 0, 0, identity });
        return amplitudes;
    }
};

} // namespace

std::vector<jones> analyzers_over_sphere(size_t count)
{
    std::vector<jones> analyzers;
    for (size_t i = 0; i < count; ++i) {
        // This is a Fibonacci lattice.
        const float height = (static_cast<float>(i) + 0.5F) / static_cast<float>(count);
        const sample around =
            std::sqrt(1 - height * height) *
            unit_phasor(pi * (3 - std::sqrt(5.0)) * static_cast<double>(i));
        analyzers.push_back(analyzer_for({ height, around.real(), around.imag() }));
    }
    return analyzers;
}

stokes_spread stokes_spread_of(dual_in symbols, size_t n)
{
    Eigen::Matrix3f sums = Eigen::Matrix3f::Zero();
    for (size_t k = 0; k < n; ++k) {
        const point field{ symbols.x[k], symbols.y[k] };
        const auto [a, b, c] = hermitian_parts(outer(field, field));
        sums.noalias() += Eigen::Vector3f(a, b, c) * Eigen::RowVector3f(a, b, c);
    }
    Eigen::SelfAdjointEigenSolver<Eigen::Matrix3f> axes;
    axes.computeDirect(sums / static_cast<float>(n));
    const auto& values = axes.eigenvalues();
    const auto& vectors = axes.eigenvectors();
    return { { values[0], values[1], values[2] },
             { vectors(0, 0), vectors(1, 0), vectors(2, 0) } };
}

std::vector<size_fit> fit_sizes(const dual_view& symbols,
                                size_t polarizations,
                                const std::vector<jones>& rotations)
{
    static const size_models models;
    const size_t n = symbols.size();
    std::array<std::vector<float>, 4>
        stokes; // and half of the power, in the table's steps
    for (size_t k = 0; k < n; ++k) {
        const point field{ symbols.data().x[k], symbols.data().y[k] };
        const pauli_vector parts = hermitian_parts(outer(field, field));
        const float half_power = (std::norm(field[0]) + std::norm(field[1])) / 2;
        for (size_t i = 0; i < 4 && half_power < greatest_size_power; ++i) {
            stokes[i].push_back((i < 3 ? parts[i] : half_power) * powers_a_unit);
        }
    }
    Eigen::MatrixXf counts(size_bins, static_cast<Eigen::Index>(rotations.size()));
    std::vector<int> powers(stokes[0].size());
    for (Eigen::Index state = 0; state < counts.cols(); ++state) {
        std::array<int, size_bins> tally{};
        for (size_t p = 0; p < polarizations; ++p) {
            const auto [a, b, c] =
                scaled(stokes_passed_by(rotations[state]), p == 0 ? 1 : -1);
            for (size_t k = 0; k < powers.size(); ++k) {
                powers[k] =
                    static_cast<int>(std::abs(stokes[3][k] + a * stokes[0][k] +
                                              b * stokes[1][k] + c * stokes[2][k]));
            }
            for (const int power : powers) {
                tally[models.bin_of_power[power]] += 1;
            }
        }
        std::copy(tally.begin(), tally.end(), counts.col(state).begin());
    }
    const Eigen::MatrixXf sums = models.ratios * counts;
    std::vector<size_fit> fits = models.formats;
    Eigen::Index row = 0;
    for (size_fit& fit : fits) {
        Eigen::Index level = 0;
        Eigen::Index state = 0;
        fit.contrast = sums.middleRows(row, size_noises).maxCoeff(&level, &state) /
                       static_cast<double>(symbols.size() * polarizations);
        fit.rotation = rotations[state];
        row += size_noises;
    }
    return fits;
}

} // namespace gr::poltrack::dsp
