// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/modem/formats.h"
#include "dsp/simd/lock_kernels.h"
#include "support.h"

namespace gr::poltrack::dsp::testing {
BOOST_AUTO_TEST_SUITE(lock_kernels)

constexpr size_t n = simd::update_interval;

//! Of each tributary.
std::array<double, 4> closeness_of(const soft_slicer& format, const exact_point& y)
{
    const exact_point u = nearest_of_all(format.format(), y);
    std::array<double, 4> each{};
    for (size_t i = 0; i < each.size(); ++i) {
        const exact error = y[i / 2] - u[i / 2];
        const double t = std::min(std::abs(i % 2 == 0 ? error.real() : error.imag()) * 2 /
                                      format.spacing(),
                                  1.0);
        each[i] = 1 - 6 * t * t + 4 * t * t * t;
    }
    return each;
}

BOOST_AUTO_TEST_CASE(the_fit_matches_a_plain_loop)
{
    for_each_format([](const constellation::sptr& points) {
        soft_slicer format(points);
        const test_signal y = test_signal::random(n, 1);
        std::array<double, 4> closeness{};
        std::array<double, 4> scrambled{};
        std::array<exact, 9> means{};
        for (size_t k = 0; k < n; ++k) {
            const exact_point u = nearest_of_all(*points, y[k]);
            const exact_point e{ y[k][0] - u[0], y[k][1] - u[1] };
            const exact spin =
                std::polar(1.0, pi * (3 - std::sqrt(5.0)) * static_cast<double>(k));
            const auto plain = closeness_of(format, y[k]);
            const auto spun = closeness_of(format, { spin * y[k][0], spin * y[k][1] });
            for (size_t i = 0; i < closeness.size(); ++i) {
                closeness[i] += plain[i] / n;
                scrambled[i] += spun[i] / n;
            }
            const std::array<exact, 9> terms{
                std::norm(y[k][0]),
                std::norm(y[k][1]),
                y[k][0] * std::conj(y[k][1]),
                y[k][0] * y[k][1],
                std::norm(e[0]) + std::norm(e[1]),
                (std::conj(u[0]) * e[0] + std::conj(u[1]) * e[1]).real(),
                std::norm(u[0]) + std::norm(u[1]),
                (std::conj(u[0]) * e[0] - std::conj(u[1]) * e[1]).real(),
                e[0] * std::conj(u[1]) + u[0] * std::conj(e[1])
            };
            for (size_t i = 0; i < means.size(); ++i) {
                means[i] += terms[i] / double{ n };
            }
        }

        const simd::interval_fit fit = simd::fit(format, y.in());
        const std::array<exact, 9> found{ fit.power[0],        fit.power[1],
                                          fit.covariance,      fit.pseudo_covariance,
                                          fit.error,           fit.bias,
                                          fit.decision_energy, fit.gain_imbalance,
                                          fit.crosstalk };
        for (size_t i = 0; i < means.size(); ++i) {
            BOOST_CHECK_LE(std::abs(found[i] - means[i]), 1e-5);
        }
        for (size_t i = 0; i < closeness.size(); ++i) {
            BOOST_CHECK_LE(std::abs(fit.closeness[i] - closeness[i]), 1e-5);
            BOOST_CHECK_LE(
                std::abs(simd::scrambled_closeness(format, y.in())[i] - scrambled[i]),
                1e-5);
        }
    });
}

// With next to no noise assumed, each candidate is Algorithm 1.
BOOST_AUTO_TEST_CASE(each_candidate_matches_a_plain_loop)
{
    for_each_target([] {
        soft_slicer format(named_format("pm-qpsk", {}));
        test_signal in = test_signal::random(n, 1);
        for (size_t k = 0; k < n; ++k) {
            in.set(k,
                   times(rotation_matrix(0.1, { 0.05, -0.1, 0.1 }),
                         nearest_of_all(format.format(), in[k])));
        }
        simd::candidate_bank bank;
        for (size_t i = 0; i < simd::candidate_count; ++i) {
            const auto index = static_cast<float>(i);
            bank.set_matrix(i, scaled(identity, std::polar(1.0F, 0.01F * index)));
            bank.phase_gain[i] = 0.02F + 0.01F * index;
            bank.sop_gain[i] = 0.2F - 0.01F * index;
            bank.carrier_rate[i] = 1e-4F * index;
        }
        const simd::candidate_bank start = bank;
        const auto closeness = simd::track_candidates(format, 0, bank, in.in());

        for (size_t i = 0; i < simd::candidate_count; ++i) {
            exact_matrix g = widened(start.matrix(i));
            double mean = 0;
            for (size_t k = 0; k < n; ++k) {
                const exact_point y = times(g, in[k]);
                const exact_point u = nearest_of_all(format.format(), y);
                for (const double each : closeness_of(format, y)) {
                    mean += each / (4 * n);
                }
                const exact of_x = std::conj(u[0]) * y[0];
                const exact of_y = std::conj(u[1]) * y[1];
                const exact into_x = std::conj(u[0]) * y[1];
                const exact into_y = std::conj(u[1]) * y[0];
                const double sop = start.sop_gain[i] / 2;
                g = times(
                    rotation_matrix(start.carrier_rate[i] +
                                        start.phase_gain[i] / 2 * (of_x + of_y).imag(),
                                    { sop * (of_x - of_y).imag(),
                                      sop * (into_x + into_y).imag(),
                                      sop * (into_y - into_x).real() }),
                    g);
            }
            BOOST_CHECK_LE(greatest_error(bank.matrix(i), g), 1e-4);
            BOOST_CHECK_LE(std::abs(closeness[i] - mean), 1e-4);
        }
    });
}

BOOST_AUTO_TEST_SUITE_END()
} // namespace gr::poltrack::dsp::testing
