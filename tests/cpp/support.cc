// SPDX-License-Identifier: GPL-3.0-or-later

#include "support.h"

#include "dsp/modem/formats.h"
#include "dsp/simd/dispatch.h"

namespace gr::poltrack::dsp::testing {

void for_each_target(const std::function<void()>& test)
{
    const std::vector<std::string> targets = simd::available_targets();
    for (const std::string& target : targets) {
        simd::use_target(target);
        BOOST_TEST_CONTEXT("instruction set " << target) { test(); }
    }
    simd::use_target(targets.front());
}

void for_each_length(const std::function<void(size_t)>& test)
{
    std::vector<size_t> lengths(51);
    std::iota(lengths.begin(), lengths.end(), 0);
    lengths.push_back(251);
    for_each_target([&] {
        for (const size_t n : lengths) {
            BOOST_TEST_CONTEXT("length " << n) { test(n); }
        }
    });
}

void for_each_format(const std::function<void(const constellation::sptr&)>& test)
{
    const test_signal drawn = test_signal::random(12, 99);
    std::vector<point> points_4d(drawn.size());
    for (size_t k = 0; k < drawn.size(); ++k) {
        points_4d[k] = { drawn.in().x[k], drawn.in().y[k] };
    }
    const std::vector<sample> points_2d(drawn.in().x, drawn.in().x + drawn.size());
    const std::vector<double> equal;
    const std::vector<constellation::sptr> formats{
        named_format("ps-qpsk"),
        named_format("pm-qpsk"),
        named_format("pm-32qam"),
        named_format("pm-64qam"),
        std::make_shared<constellation>(points_2d, equal, "scattered 2D points"),
        std::make_shared<constellation>(points_4d, equal, "scattered 4D points")
    };
    for (const constellation::sptr& format : formats) {
        BOOST_TEST_CONTEXT("format " << format->name()) { test(format); }
    }
}

test_signal::test_signal(size_t n)
{
    for (std::vector<sample>& row : d_rows) {
        row.assign(n + 2 * guard_samples, guard_value);
        std::fill_n(&row[guard_samples], n, 0);
    }
}

test_signal::~test_signal()
{
    bool guards_intact = true;
    for (const std::vector<sample>& row : d_rows) {
        for (size_t i = 0; i < guard_samples; ++i) {
            guards_intact &=
                row[i] == guard_value && row[row.size() - 1 - i] == guard_value;
        }
    }
    BOOST_CHECK(guards_intact);
}

test_signal test_signal::random(size_t n, uint64_t seed, double peak)
{
    random_bits bits(seed, stream::noise);
    const auto draw = [&] { return peak * (2 * bits.uniform() - 1); };
    test_signal drawn(n);
    for (size_t k = 0; k < n; ++k) {
        drawn.set(k, { exact{ draw(), draw() }, exact{ draw(), draw() } });
    }
    return drawn;
}

void test_signal::set(size_t k, const exact_point& value)
{
    out().x[k] = sample(value[0]);
    out().y[k] = sample(value[1]);
}

double greatest_error(const test_signal& found,
                      const std::function<exact_point(size_t)>& expected)
{
    double error = 0;
    for (size_t k = 0; k < found.size(); ++k) {
        const exact_point wanted = expected(k);
        for (const size_t p : { 0, 1 }) {
            error = worse(error, std::abs(found[k][p] - wanted[p]));
        }
    }
    return error;
}

double greatest_error(const jones& found, const exact_matrix& expected)
{
    double error = 0;
    for (size_t i = 0; i < found.size(); ++i) {
        error = worse(error, std::abs(exact(found[i]) - expected[i]));
    }
    return error;
}

exact_point nearest_of_all(const constellation& format, const exact_point& y)
{
    exact_point best{};
    if (format.separable()) {
        const std::vector<sample>& values = format.points_2d().values();
        for (const size_t p : { 0, 1 }) {
            best[p] =
                *std::min_element(values.begin(), values.end(), [&](exact a, exact b) {
                    return std::norm(a - y[p]) < std::norm(b - y[p]);
                });
        }
        return best;
    }
    double least = std::numeric_limits<double>::infinity();
    for (uint32_t label = 0; label < format.size(); ++label) {
        const exact_point u{ format[label][0], format[label][1] };
        const double distance = std::norm(u[0] - y[0]) + std::norm(u[1] - y[1]);
        best = distance < least ? u : best;
        least = std::min(least, distance);
    }
    return best;
}

exact_point times(const exact_matrix& m, const exact_point& p)
{
    return { m[0] * p[0] + m[1] * p[1], m[2] * p[0] + m[3] * p[1] };
}

exact_matrix times(const exact_matrix& a, const exact_matrix& b)
{
    const exact_point left = times(a, exact_point{ b[0], b[2] });
    const exact_point right = times(a, exact_point{ b[1], b[3] });
    return { left[0], right[0], left[1], right[1] };
}

exact_matrix rotation_matrix(double phi, const std::array<double, 3>& alpha)
{
    const exact i(0, 1);
    const double theta = std::hypot(alpha[0], alpha[1], alpha[2]);
    const exact cos = std::exp(-i * phi) * std::cos(theta);
    const exact sin = std::exp(-i * phi) * -i * (theta > 0 ? std::sin(theta) / theta : 1);
    return { cos + sin * alpha[0],
             sin * (alpha[1] - i * alpha[2]),
             sin * (alpha[1] + i * alpha[2]),
             cos - sin * alpha[0] };
}

} // namespace gr::poltrack::dsp::testing
