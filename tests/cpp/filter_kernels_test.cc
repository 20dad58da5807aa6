// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/simd/density_kernels.h"
#include "dsp/simd/filter_kernels.h"
#include "support.h"

namespace gr::poltrack::dsp::testing {
BOOST_AUTO_TEST_SUITE(filter_kernels)

constexpr size_t window_length = simd::fir_window::outputs;

BOOST_AUTO_TEST_CASE(copy_finite_zeroes_what_is_no_sane_number)
{
    for_each_length([](size_t n) {
        const std::array<double, 4> bad{ std::nan(""), -HUGE_VAL, 1e13, 1e-13 };
        const test_signal good = test_signal::random(n, 1);
        test_signal in = good;
        for (size_t k = 0; k < n; k += 3) {
            in.set(k, { exact(good[k][0].real(), bad[k / 3 % 4]), 0 });
        }
        test_signal out(n);
        simd::copy_finite(in.in().x, out.out().x, n);
        const auto expected = [&](size_t k) {
            return exact_point{ k % 3 == 0 ? good[k][0].real() : good[k][0], 0 };
        };
        BOOST_CHECK_EQUAL(greatest_error(out, expected), 0);
    });
}

BOOST_AUTO_TEST_CASE(mix_multiplies_by_a_phasor)
{
    const auto check = [](size_t n) {
        const test_signal in = test_signal::random(n, 1);
        test_signal out(n);
        simd::mix(in.in(), 0.4, -1.1, out.out(), n);
        const auto expected = [&](size_t k) {
            const exact phasor = std::polar(1.0, 0.4 - 1.1 * static_cast<double>(k));
            return exact_point{ phasor * in[k][0], phasor * in[k][1] };
        };
        BOOST_CHECK_LT(greatest_error(out, expected), 2e-5);
    };
    for_each_length(check);
    for_each_target([&] { check(5003); });
}

BOOST_AUTO_TEST_CASE(add_tone_adds_a_phasor_to_each_polarization)
{
    const auto check = [](size_t n) {
        const point amplitude{ sample(0.5F, -0.2F), sample(0, 1) };
        const test_signal in = test_signal::random(n, 1);
        for (const double step : { 0.0, -1.1 }) {
            test_signal out = in;
            simd::add_tone(amplitude, step, out.out(), n);
            const auto expected = [&](size_t k) {
                const exact phasor = std::polar(1.0, step * static_cast<double>(k));
                return exact_point{ in[k][0] + phasor * exact(amplitude[0]),
                                    in[k][1] + phasor * exact(amplitude[1]) };
            };
            BOOST_CHECK_LT(greatest_error(out, expected), 2e-5);
        }
    };
    for_each_length(check);
    for_each_target([&] { check(5003); });
}

BOOST_AUTO_TEST_CASE(resample_weighs_by_the_fraction_and_mixes)
{
    for (const size_t length : { 8, 24 }) {
        simd::polyphase_bank bank{ length, {} };
        const test_signal weights =
            test_signal::random(length * simd::polyphase_bank::fractions, 3);
        for (size_t i = 0; i < weights.size(); ++i) {
            bank.weights.insert(bank.weights.end(), 2, weights.in().x[i].real());
        }
        const auto check = [&](size_t n) {
            constexpr uint64_t first = 0x1'2345'6789;
            constexpr uint64_t step = 0xEDCB'A987;
            const test_signal in = test_signal::random(n + length + 2, 1);
            test_signal out(n);
            simd::resample(bank, in.in(), first, step, { 0.4, -1.1 }, out.out(), n);
            const auto expected = [&](size_t k) {
                const uint64_t position = first + k * step;
                exact_point sum{};
                for (size_t i = 0; i < 2 * length; ++i) {
                    const exact weight =
                        std::polar(1.0, 0.4 - 1.1 * static_cast<double>(k)) *
                        weights[(position >> 24U) % 256 * length + i / 2][0].real();
                    sum[i % 2] += weight * in[(position >> 32U) + i / 2][i % 2];
                }
                return sum;
            };
            BOOST_CHECK_LT(greatest_error(out, expected), 1e-4);
        };
        for_each_length(check);
        for_each_target([&] { check(1203); });
    }
}

BOOST_AUTO_TEST_CASE(a_correction_is_rephased)
{
    for_each_target([] {
        constexpr size_t n = 48;
        const point leak{ sample(0.1F, -0.2F), sample(0, 0.3F) };
        const test_signal distorted = test_signal::random(n, 1);
        const test_signal image = test_signal::random(n, 2, 0.3);
        const auto corrected =
            [&](size_t k, exact before, exact after, double added = 1) {
                exact_point sum{};
                for (const size_t p : { 0, 1 }) {
                    sum[p] = after * (before * distorted[k][p] +
                                      std::conj(before) * image[k][p]) +
                             added * exact(leak[p]);
                }
                return sum;
            };
        const auto phasor = [](size_t k) {
            return std::polar(1.0, 0.3 * static_cast<double>(k));
        };
        test_signal predicted(n);
        test_signal tracked(n);
        for (size_t k = 0; k < n; ++k) {
            predicted.set(k, corrected(k, 1, 1, 0));
            tracked.set(k, corrected(k, 1, phasor(k)));
        }
        simd::rephase_correction(predicted.in(), image.in(), leak, tracked.out(), n);
        // The kernel's reciprocal square root has 8 bits or more.
        BOOST_CHECK_LT(
            greatest_error(tracked, [&](size_t k) { return corrected(k, phasor(k), 1); }),
            5e-3);
    });
}

//! The samples that tap j meets, and the taps, of one filter under test.
struct filter_case {
    filter_case(size_t taps_reach, size_t sample_step)
        : reach(taps_reach),
          step(sample_step),
          in(test_signal::random(
              step * window_length + 2 * reach + simd::fir_window::overread + 1, 1)),
          weights(test_signal::random(2 * (2 * reach + 1), 2, 0.5)),
          window(reach + 3, step)
    {
        window.load(in.in() + reach + 1, reach);
        for (size_t j = 0; j <= 2 * reach; ++j) {
            const dual_in w = weights.in() + 2 * j;
            taps.push_back({ w.x[0], w.y[0], w.x[1], w.y[1] });
            image_taps.push_back({ w.x[0], w.y[1] });
        }
    }

    exact_point met(size_t k, size_t j) const { return in[step * k + j + 1]; }

    size_t reach;
    size_t step;
    test_signal in;
    test_signal weights;
    simd::fir_window window;
    std::vector<jones> taps;
    std::vector<point> image_taps;
};

void for_each_filter(const std::function<void(const filter_case&)>& test)
{
    for_each_target([&] {
        for (const size_t reach : { 0, 1, 2, 7, 8, 9, 20 }) {
            test(filter_case(reach, 1));
            test(filter_case(reach, 2));
        }
    });
}

BOOST_AUTO_TEST_CASE(filters_match_plain_sums)
{
    for_each_filter([](const filter_case& given) {
        const auto sum_of = [&](size_t k, bool image) {
            exact_point sum{};
            for (size_t j = 0; j < given.taps.size(); ++j) {
                const exact_point r = given.met(k, j);
                const exact_point term = times(widened(given.taps[j]), r);
                for (const size_t p : { 0, 1 }) {
                    sum[p] +=
                        image ? exact(given.image_taps[j][p]) * std::conj(r[p]) : term[p];
                }
            }
            return sum;
        };
        test_signal out(window_length);
        given.window.filter(&given.taps[given.reach], out.out());
        BOOST_CHECK_LT(greatest_error(out, [&](size_t k) { return sum_of(k, false); }),
                       2e-5);
        given.window.filter_image(&given.image_taps[given.reach], out.out());
        BOOST_CHECK_LT(greatest_error(out, [&](size_t k) { return sum_of(k, true); }),
                       2e-5);
        given.window.filter_each(&given.image_taps[given.reach], out.out());
        const auto sum_of_each = [&](size_t k) {
            exact_point sum{};
            for (size_t i = 0; i < 2 * given.taps.size(); ++i) {
                sum[i % 2] +=
                    exact(given.image_taps[i / 2][i % 2]) * given.met(k, i / 2)[i % 2];
            }
            return sum;
        };
        BOOST_CHECK_LT(greatest_error(out, sum_of_each), 2e-5);
    });
}

BOOST_AUTO_TEST_CASE(gradients_match_plain_sums)
{
    for_each_filter([](const filter_case& given) {
        const test_signal error = test_signal::random(window_length, 3);
        std::vector<jones> sums(given.taps.size());
        std::vector<point> image_sums(given.taps.size());
        given.window.gradient(error.in(), &sums[given.reach]);
        given.window.image_gradient(error.in(), &image_sums[given.reach]);
        for (size_t j = 0; j < sums.size(); ++j) {
            exact_matrix expected{};
            exact_matrix image{};
            for (size_t i = 0; i < 4 * window_length; ++i) {
                const size_t k = i / 4;
                const exact left = error[k][i / 2 % 2];
                expected[i % 4] += left * std::conj(given.met(k, j)[i % 2]);
                image[i % 4] += i % 4 % 3 == 0 ? left * given.met(k, j)[i % 2] : 0;
            }
            BOOST_CHECK_LT(greatest_error(sums[j], expected), 2e-4);
            BOOST_CHECK_LT(
                greatest_error({ image_sums[j][0], 0, 0, image_sums[j][1] }, image),
                2e-4);
        }
    });
}

BOOST_AUTO_TEST_CASE(look_up_interpolates_and_holds_the_edges)
{
    // Bilinear interpolation is exact for these four functions.
    const auto values_at = [](double x, double y) {
        return std::array{ 1 + x, x - y, x * y, y };
    };
    constexpr int half = 3;
    std::vector<float> cells;
    for (int row = -half; row <= half; ++row) {
        for (int column = -half; column <= half; ++column) {
            for (const double value : values_at(column, row)) {
                cells.push_back(static_cast<float>(value));
            }
        }
    }
    const std::array<float, 6> rings{ 3, 1, 4, 1, 5, 9 };
    for_each_length([&](size_t n) {
        const test_signal in = test_signal::random(n, 1);
        test_signal out(n);
        const simd::table_sums found = simd::look_up({ cells.data(), 2 * half + 1 },
                                                     { rings.data(), rings.size(), 2 },
                                                     in.in().x,
                                                     { 2, 1 },
                                                     out.out().x,
                                                     n);
        const auto at = [&](size_t k) {
            const exact place = exact(2, 1) * in[k][0];
            return values_at(std::clamp<double>(place.real(), -half, half - 0.001),
                             std::clamp<double>(place.imag(), -half, half - 0.001));
        };
        BOOST_CHECK_LT(
            greatest_error(out,
                           [&](size_t k) {
                               return exact_point{ exact(at(k)[1], at(k)[2]), 0 };
                           }),
            1e-5);
        double radial = 0;
        double sum = 0;
        double squares = 0;
        for (size_t k = 0; k < n; ++k) {
            radial += rings[std::min<size_t>(
                static_cast<size_t>(2 * std::abs(exact(2, 1) * in[k][0])), 5)];
            sum += at(k)[0];
            squares += at(k)[3] * at(k)[3];
        }
        BOOST_CHECK_EQUAL(found.radial, radial);
        BOOST_CHECK_LE(std::abs(found.values[0] - sum), 2e-5 * static_cast<double>(n));
        BOOST_CHECK_LE(std::abs(found.squares[3] - squares),
                       2e-5 * static_cast<double>(n));
    });
}

BOOST_AUTO_TEST_CASE(look_up_nearest_sums_the_nearest_cells)
{
    constexpr int half = 3;
    constexpr size_t n = 48;
    const auto value_at = [](double x, double y) { return x + 10 * y + x * y; };
    std::vector<float> cells;
    for (int row = -half; row <= half; ++row) {
        for (int column = -half; column <= half; ++column) {
            cells.insert(cells.end(),
                         { static_cast<float>(value_at(column, row)), 1e6F });
        }
    }
    const test_signal in = test_signal::random(n, 1);
    const auto nearest = [](double part) {
        return std::clamp<double>(std::round(3 * part), -half, half);
    };
    double sum = 0;
    for (size_t k = 0; k < n; ++k) {
        sum += value_at(nearest(in[k][0].real()), nearest(in[k][0].imag()));
    }
    for_each_target([&] {
        BOOST_CHECK_EQUAL(
            simd::look_up_nearest({ cells.data(), 2 * half + 1 }, 2, in.in().x, 3, n),
            sum);
    });
}

BOOST_AUTO_TEST_SUITE_END()
} // namespace gr::poltrack::dsp::testing
