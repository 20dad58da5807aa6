// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/simd/array_kernels.h"
#include "support.h"

namespace gr::poltrack::dsp::testing {
BOOST_AUTO_TEST_SUITE(array_kernels)

// A few roundings of a float of order 1, and of a sum of n of them.
constexpr double one_rounding = 1e-6;
double rounding_of_sum(size_t n) { return 5e-6 * static_cast<double>(n); }

BOOST_AUTO_TEST_CASE(add_adds_in_place)
{
    for_each_length([](size_t n) {
        const test_signal a = test_signal::random(n, 1);
        const test_signal b = test_signal::random(n, 2);
        test_signal sums = b;
        simd::add(a.in(), sums.out(), n);
        const auto expected = [&](size_t k) {
            return exact_point{ a[k][0] + b[k][0], a[k][1] + b[k][1] };
        };
        BOOST_CHECK_LT(greatest_error(sums, expected), one_rounding);
    });
}

BOOST_AUTO_TEST_CASE(group_powers_are_means_in_which_bad_samples_are_zero)
{
    for_each_target([] {
        constexpr size_t groups = 5;
        constexpr size_t spoiled = 55;
        test_signal in = test_signal::random(groups * simd::power_group, 1);
        in.set(spoiled, { 0, std::nan("") });
        std::array<float, groups> found{};
        simd::group_powers(in.in(), 0.5F, found.data(), groups);
        in.set(spoiled, {});
        std::array<double, groups> expected{};
        for (size_t k = 0; k < in.size(); ++k) {
            expected[k / simd::power_group] +=
                (std::norm(in[k][0]) + std::norm(in[k][1])) / (8 * simd::power_group);
        }

        for (size_t i = 0; i < groups; ++i) {
            BOOST_CHECK_LE(std::abs(found[i] - expected[i]), one_rounding);
        }
    });
}

BOOST_AUTO_TEST_CASE(condition_scales_and_zeroes_bad_samples)
{
    for_each_length([](size_t n) {
        const std::array<double, 4> bad{ std::nan(""), HUGE_VAL, 100, 0 };
        test_signal in = test_signal::random(n, 1);
        for (size_t k = 0; k < n; k += 3) {
            const exact value(0, bad[k / 3 % 4]);
            in.set(k, k % 5 < 2 ? exact_point{ value, 0 } : exact_point{ 0, value });
        }
        test_signal out = test_signal::random(n, 2);
        BOOST_CHECK_EQUAL(simd::condition(in.in(), 0.5F, 50, out.out(), n), (n + 2) / 3);
        const auto expected = [&](size_t k) {
            return k % 3 == 0 ? exact_point{}
                              : exact_point{ 0.5 * in[k][0], 0.5 * in[k][1] };
        };
        BOOST_CHECK_EQUAL(greatest_error(out, expected), 0);
    });
}

BOOST_AUTO_TEST_CASE(sums_match_plain_loops)
{
    for_each_length([](size_t n) {
        const test_signal a = test_signal::random(n, 1);
        const test_signal b = test_signal::random(n, 2);
        std::array<double, 2> energies{};
        std::array<double, 3> residuals{};
        exact_matrix outer{};
        for (size_t k = 0; k < n; ++k) {
            for (const size_t p : { 0, 1 }) {
                energies[p] += std::norm(a[k][p]);
                residuals[0] += std::norm(a[k][p] - b[k][p]);
                residuals[1] += (std::conj(b[k][p]) * (a[k][p] - b[k][p])).real();
                residuals[2] += std::norm(b[k][p]);
                outer[2 * p] += a[k][p] * std::conj(b[k][0]);
                outer[2 * p + 1] += a[k][p] * std::conj(b[k][1]);
            }
        }
        for (size_t i = 0; i < energies.size(); ++i) {
            BOOST_CHECK_LE(std::abs(simd::energies(a.in(), n)[i] - energies[i]),
                           rounding_of_sum(n));
        }
        for (size_t i = 0; i < residuals.size(); ++i) {
            BOOST_CHECK_LE(std::abs(simd::residuals(a.in(), b.in(), n)[i] - residuals[i]),
                           rounding_of_sum(n));
        }
        BOOST_CHECK_LE(greatest_error(simd::outer_sum(a.in(), b.in(), n), outer),
                       rounding_of_sum(n));
    });
}

BOOST_AUTO_TEST_CASE(products_match_plain_loops_in_place)
{
    for_each_length([](size_t n) {
        const test_signal a = test_signal::random(n, 1);
        const test_signal b = test_signal::random(n, 2);
        test_signal out = a;
        simd::multiply(out.in(), b.in(), out.out(), n);
        const auto products = [&](size_t k) {
            return exact_point{ a[k][0] * b[k][0], a[k][1] * b[k][1] };
        };
        BOOST_CHECK_LE(greatest_error(out, products), one_rounding);

        const jones m{ sample(0.3F, -0.8F),
                       sample(1.1F, 0.2F),
                       sample(-0.5F, 0.7F),
                       sample(0.1F, 0.9F) };
        out = a;
        simd::transform(m, out.in(), out.out(), n);
        const auto transformed = [&](size_t k) { return times(widened(m), a[k]); };
        BOOST_CHECK_LE(greatest_error(out, transformed), one_rounding);
    });
}

BOOST_AUTO_TEST_CASE(add_multiples_adds_the_conjugate_of_each_factor_times_the_matrix)
{
    for_each_length([](size_t n) {
        const jones m{ sample(1, -2), sample(0.5F, 0), sample(0, 1), sample(-1, 0.25F) };
        const test_signal factors = test_signal::random(n, 1);
        std::vector<jones> sums(n + 1, identity);
        simd::add_multiples(factors.in().x, m, sums.data(), n);
        for (size_t k = 0; k <= n; ++k) {
            exact_matrix expected = widened(identity);
            for (size_t i = 0; k < n && i < 4; ++i) {
                expected[i] += std::conj(factors[k][0]) * exact(m[i]);
            }
            BOOST_CHECK_LT(greatest_error(sums[k], expected), one_rounding);
        }
    });
}

BOOST_AUTO_TEST_CASE(transpose_moves_every_sample)
{
    for_each_target([] {
        for (const size_t rows : { 8, 16, 40 }) {
            for (const size_t columns : { 8, 24, 32 }) {
                const test_signal in = test_signal::random(rows * columns, 1);
                test_signal out(in.size());
                simd::transpose(in.in(), out.out(), rows, columns);
                const auto expected = [&](size_t k) {
                    return in[k % rows * columns + k / rows];
                };
                BOOST_CHECK_EQUAL(greatest_error(out, expected), 0);
            }
        }
    });
}

BOOST_AUTO_TEST_CASE(decisions_are_the_nearest_points)
{
    for_each_format([](const constellation::sptr& format) {
        slicer decisions(format);
        for_each_length([&](size_t n) {
            const test_signal in = test_signal::random(n, n, n % 2 == 0 ? 1.5 : 4);
            test_signal out(n);
            simd::decide(decisions, in.in(), out.out(), n);
            const auto nearest = [&](size_t k) { return nearest_of_all(*format, in[k]); };
            BOOST_CHECK_LE(greatest_error(out, nearest), one_rounding);
        });
    });
}

BOOST_AUTO_TEST_CASE(compare_sums_the_errors_and_finds_the_wrong_groups)
{
    for_each_format([](const constellation::sptr& format) {
        slicer decisions(format);
        for_each_length([&](size_t n) {
            const point derotation{ sample(0, 1), sample(0.6F, -0.8F) };
            const float gain = 0.25F;
            const test_signal noise =
                test_signal::random(n, 1, format->min_distance() / 5);
            test_signal sent(n);
            test_signal received(n);
            std::array<double, 2> error{};
            std::array<double, 2> energy{};
            exact_point bias{};
            uint32_t wrong_groups = 0;
            for (size_t k = 0; k < n; ++k) {
                const bool wrong = k % 37 == 20;
                const point s = (*format)[7 * k % format->size()];
                const point u = (*format)[(7 * k + (wrong ? 1 : 0)) % format->size()];
                exact_point z{};
                for (const size_t p : { 0, 1 }) {
                    z[p] = exact(u[p]) + noise[k][p];
                    error[p] += std::norm(z[p] - exact(s[p]));
                    energy[p] += std::norm(exact(s[p]));
                    bias[p] += std::conj(exact(s[p])) * (z[p] - exact(s[p]));
                }
                sent.set(k, { s[0] / gain, s[1] / gain });
                received.set(
                    k, { z[0] / exact(derotation[0]), z[1] / exact(derotation[1]) });
                wrong_groups |= (wrong ? 1U : 0U) << (k / simd::comparison::group);
            }
            const simd::comparison found =
                simd::compare(decisions, received.in(), derotation, sent.in(), gain, n);
            for (const size_t p : { 0, 1 }) {
                BOOST_CHECK_LE(std::abs(found.error[p] - error[p]), rounding_of_sum(n));
                BOOST_CHECK_LE(std::abs(found.sent[p] - energy[p]), rounding_of_sum(n));
                BOOST_CHECK_LE(std::abs(exact(found.bias[p]) - bias[p]),
                               rounding_of_sum(n));
            }
            // The zeros that fill the last vector may flag its group, which costs only a
            // recount.
            const uint32_t unfinished = n % simd::comparison::group == 0
                                            ? 0
                                            : 1U << (n / simd::comparison::group);
            BOOST_CHECK_EQUAL(found.wrong_groups & (wrong_groups | ~unfinished),
                              wrong_groups);
        });
    });
}

BOOST_AUTO_TEST_SUITE_END()
} // namespace gr::poltrack::dsp::testing
