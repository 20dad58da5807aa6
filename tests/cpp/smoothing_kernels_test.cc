// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/modem/formats.h"
#include "dsp/simd/smoothing_kernels.h"
#include "support.h"

namespace gr::poltrack::dsp::testing {
BOOST_AUTO_TEST_SUITE(smoothing_kernels)

using exact_angles = std::array<double, 4>;

exact_point
posterior_mean(const constellation& format, const exact_point& y, double noise)
{
    const exact_point nearest = nearest_of_all(format, y);
    const auto distance = [&](const exact_point& u) {
        return std::norm(y[0] - u[0]) + std::norm(y[1] - u[1]);
    };
    exact_point sum{};
    double weights = 0;
    for (uint32_t label = 0; label < format.size(); ++label) {
        const exact_point u{ format[label][0], format[label][1] };
        const double weight = format.probability(label) *
                              std::exp((distance(nearest) - distance(u)) / noise);
        sum = { sum[0] + weight * u[0], sum[1] + weight * u[1] };
        weights += weight;
    }
    return { sum[0] / weights, sum[1] / weights };
}

//! Im(u^H y) and Im(u^H sigma_i y), over Es.
exact_angles angle_errors(const exact_point& u, const exact_point& y)
{
    const exact i(0, 1);
    const std::array<exact_matrix, 4> pauli{
        { { 1, 0, 0, 1 }, { 1, 0, 0, -1 }, { 0, 1, 1, 0 }, { 0, -i, i, 0 } }
    };
    exact_angles errors{};
    for (size_t axis = 0; axis < errors.size(); ++axis) {
        const exact_point z = times(pauli[axis], y);
        errors[axis] = (std::conj(u[0]) * z[0] + std::conj(u[1]) * z[1]).imag() / 2;
    }
    return errors;
}

exact_matrix rotation_by(const exact_angles& by, double factor = 1)
{
    return rotation_matrix(factor * by[0],
                           { factor * by[1], factor * by[2], factor * by[3] });
}

//! PM-QPSK through a steady rotation, with a little noise, and the filter's results on
//! it.
struct filtered_link {
    static constexpr size_t stride = 256;

    filtered_link(size_t n, size_t block_length, const exact_angles& rate, bool known)
        : sent(n + simd::max_block), received(sent.size()), mask(sent.size(), 1)
    {
        const test_signal random = test_signal::random(n, 1);
        const test_signal noise = test_signal::random(n, 2, 0.02);
        for (size_t k = 0; k < n; ++k) {
            // Known symbols lie off the format's points, so that deciding them fails.
            const exact_point point = nearest_of_all(format.format(), random[k]);
            sent.set(k, known ? times(rotation_matrix(0.5, {}), point) : point);
            const exact_point clean =
                times(rotation_by(rate, -static_cast<double>(k)), sent[k]);
            received.set(k, { clean[0] + noise[k][0], clean[1] + noise[k][1] });
        }
        state.matrix = simd::to_columns(identity);
        state.variance.fill(0.1F);
        state.process_noise = { 0.01F, 0.002F, 0.002F, 0.002F };
        std::copy(rate.begin(), rate.end(), state.rate.begin());
        state.block_length = block_length;
        before = state;
        simd::track_forward(
            format,
            state,
            received.in(),
            known ? simd::known_symbols{ sent.in(), mask.data(), mask.data() }
                  : simd::known_symbols{},
            n,
            true,
            history(),
            cursor);
    }

    simd::filter_history history()
    {
        return { rows.data(), stride, records.data(), sides.data(), records.size() - 1 };
    }

    soft_slicer format{ named_format("pm-qpsk", {}) };
    test_signal sent;
    test_signal received;
    std::vector<float> mask;
    std::vector<float> rows =
        std::vector<float>(simd::filter_history::row_count * stride);
    std::vector<simd::block_record> records{ stride };
    std::vector<simd::side_records> sides{ stride };
    simd::filter_state before;
    simd::filter_state state;
    simd::history_cursor cursor;
};

//! The Kalman filter of the header, symbol by symbol.
std::vector<exact_point> plain_filter(const filtered_link& link, size_t n, bool weighs)
{
    const simd::filter_state& start = link.before;
    const exact_angles rate{ start.rate[0], start.rate[1], start.rate[2], start.rate[3] };
    exact_angles variance{ 0.1, 0.1, 0.1, 0.1 };
    exact_matrix g = widened(identity);
    std::vector<exact_point> out;
    while (out.size() < n) {
        const size_t length = std::min(start.block_length, n - out.size());
        exact_angles step{};
        double information = 0;
        for (size_t j = 0; j < length; ++j, g = times(rotation_by(rate), g)) {
            const exact_point y = times(g, link.received[out.size()]);
            const exact_angles errors = angle_errors(link.sent[out.size()], y);
            std::transform(
                step.begin(), step.end(), errors.begin(), step.begin(), std::plus<>());
            information += weighs ? (std::norm(y[0]) + std::norm(y[1])) / 2 : 1;
            out.push_back(y);
        }
        for (size_t axis = 0; axis < step.size(); ++axis) {
            const double predicted =
                variance[axis] + start.process_noise[axis] * static_cast<double>(length);
            variance[axis] = predicted / (1 + predicted * information);
            step[axis] *= variance[axis];
        }
        g = times(rotation_by(step), g);
    }
    return out;
}

BOOST_AUTO_TEST_CASE(soft_decisions_are_the_posterior_mean)
{
    const std::vector<sample> uneven{ { 1, 0 },   { 2, 1 },  { 0, 2 },  { -1, 1 },
                                      { -2, -1 }, { 0, -1 }, { 2, -2 }, { -1, -2 },
                                      { 3, 0 },   { -3, 1 } };
    const std::vector<point> spatial{
        { 1, 1 }, { -1, 0 }, { 0, sample(0, 2) }, { 1, -1 }
    };
    // The tolerances are in spacings. A grid's cubic is within a twentieth in I and in Q.
    const std::vector<std::pair<constellation::sptr, double>> formats{
        { named_format("pm-16qam", {}), 0.08 },
        { named_format("pm-32qam", {}), 0.08 },
        { named_format("pcs-64qam-4.4", {}), 0.08 },
        { named_format("ps-qpsk", {}), 0.02 },
        { named_format("pm-8qam", {}), 0.02 },
        { std::make_shared<constellation>(uneven, std::vector<double>{}, "custom"),
          0.03 },
        { std::make_shared<constellation>(
              spatial, std::vector<double>{ 1, 2, 3, 4 }, "custom"),
          0.03 }
    };
    for (const auto& entry : formats) {
        soft_slicer format(entry.first);
        const double noise = 0.15 * format.spacing() * format.spacing();
        const test_signal all = test_signal::random(400, 1, 0.7);
        std::vector<exact_point> expected;
        for (size_t k = 0; k < all.size(); ++k) {
            expected.push_back(posterior_mean(format.format(), all[k], noise));
        }
        BOOST_TEST_CONTEXT(entry.first->name())
        for_each_length([&](size_t n) {
            test_signal out(std::min(n, all.size()));
            simd::decide_softly(
                format, static_cast<float>(noise), all.in(), out.out(), out.size());
            BOOST_CHECK_LE(greatest_error(out, [&](size_t k) { return expected[k]; }),
                           entry.second * format.spacing());
        });
    }
}

BOOST_AUTO_TEST_CASE(the_filter_matches_a_plain_loop)
{
    // A steady SOP rotation is applied to first order within a block.
    const std::vector<std::pair<exact_angles, double>> rates{
        { {}, 2e-5 }, { { 0.3, 0, 0, 0 }, 2e-4 }, { { 0.01, 1e-3, -2e-3, 1e-3 }, 2e-3 }
    };
    constexpr double first_order = 2e-3; // the growth of G on a calm link
    for_each_length([&](size_t length) {
        const size_t n = std::min<size_t>(length, 200);
        for (const size_t block_length : { 1, 2, 4, 8, 16 }) {
            for (const auto& [rate, tolerance] : rates) {
                for (const bool known : { false, true }) {
                    filtered_link link(n, block_length, rate, known);
                    const auto expected =
                        plain_filter(link, n, known || block_length < 8);
                    test_signal out(n);
                    simd::filtered_symbols(link.history(), 0, out.out(), n);
                    BOOST_CHECK_EQUAL(link.cursor.symbol, n);
                    BOOST_CHECK_LE(
                        greatest_error(out, [&](size_t k) { return expected[k]; }),
                        tolerance + (block_length == simd::max_block ? first_order : 0));
                }
            }
        }
    });
}

// The symbols are known, so the filters are linear, and must settle where the link is.
BOOST_AUTO_TEST_CASE(the_side_filters_find_the_level_and_the_leak_between_two_carriers)
{
    constexpr size_t n = 240;
    constexpr double level = 1.1;
    constexpr double split = 0.02;
    const exact_point leak{ exact(0.1, -0.05), exact(0, 0.08) };
    for_each_target([&] {
        for (const size_t block_length : { 1, 4, 8 }) {
            filtered_link link(n, block_length, {}, true);
            for (size_t k = 0; k < n; ++k) {
                const exact apart = std::polar(1.0, split * static_cast<double>(k));
                link.received.set(k,
                                  { (link.sent[k][0] - leak[0]) * apart / level,
                                    (link.sent[k][1] - leak[1]) / apart / level });
            }
            link.state = link.before;
            link.state.split = split;
            for (simd::side_filter* side : { &link.state.level, &link.state.leak }) {
                side->awake = true;
                side->variance.fill(0.1F);
                side->process_noise.fill(1e-3F);
            }
            link.cursor = {};
            simd::track_forward(link.format,
                                link.state,
                                link.received.in(),
                                { link.sent.in(), link.mask.data(), link.mask.data() },
                                n,
                                true,
                                link.history(),
                                link.cursor);
            constexpr size_t settled = 40;
            test_signal out(settled);
            simd::filtered_symbols(link.history(), n - settled, out.out(), settled);
            BOOST_CHECK_LE(
                greatest_error(out, [&](size_t k) { return link.sent[n - settled + k]; }),
                0.01);
            BOOST_CHECK_LE(std::abs(link.state.leak.value[0] - leak[0].real()), 0.005);
            BOOST_CHECK_LE(std::abs(link.state.leak.value[3] - leak[1].imag()), 0.005);
        }
    });
}

//! A random walk's value at a symbol, from unit-variance measurements of all the others.
//! The normal equations are tridiagonal, so elimination from both ends solves them.
template <size_t N>
double least_squares(const std::array<double, N>& measured,
                     size_t at,
                     double drift,
                     double prior)
{
    std::array<double, N> diagonal{};
    std::array<double, N> right{};
    for (size_t k = 0; k < N; ++k) {
        diagonal[k] = (k == at ? 0 : 1) + (k == 0 ? 1 / prior : 1 / drift) +
                      (k + 1 < N ? 1 / drift : 0);
        right[k] = k == at ? 0 : measured[k];
    }
    const auto eliminate = [&](size_t from, size_t to) {
        diagonal[to] -= 1 / (drift * drift * diagonal[from]);
        right[to] += right[from] / (drift * diagonal[from]);
    };
    for (size_t k = 0; k < at; ++k) {
        eliminate(k, k + 1);
    }
    for (size_t k = N - 1; k > at; --k) {
        eliminate(k, k - 1);
    }
    return right[at] / diagonal[at];
}

// The reference solves for all angles at once by least squares, anew without each symbol.
BOOST_AUTO_TEST_CASE(the_smoother_is_least_squares_without_the_symbol_itself)
{
    constexpr size_t n = 40;
    for_each_target([&] {
        filtered_link link(n, 1, {}, false);
        test_signal out(n + simd::max_block);
        std::vector<jones> equalizers(out.size());
        simd::smooth(link.history(), { 0, n, n });
        simd::smoothed_symbols(link.history(), 0, n, out.out(), equalizers.data());

        test_signal filtered(n);
        simd::filtered_symbols(link.history(), 0, filtered.out(), n);
        const auto expected = [&](size_t left_out) {
            exact_angles estimate{};
            for (size_t axis = 0; axis < estimate.size(); ++axis) {
                const double drift = link.before.process_noise[axis];
                std::array<double, n> measured{};
                // Each error is measured from where the filter's steps have led.
                double applied = 0;
                for (size_t k = 0; k < n; ++k) {
                    measured[k] = applied + angle_errors(link.sent[k], filtered[k])[axis];
                    applied += link.records[k].step[axis];
                }
                estimate[axis] = least_squares(measured, left_out, drift, 0.1 + drift);
            }
            return times(rotation_by(estimate), link.received[left_out]);
        };
        // The corrections are near 0.004, and the reference is linear in the angles.
        for (size_t k = 0; k < n; ++k) {
            const exact_point wanted = expected(k);
            const exact_point by_matrix = times(widened(equalizers[k]), link.received[k]);
            for (const size_t p : { 0, 1 }) {
                BOOST_CHECK_LE(std::abs(out[k][p] - wanted[p]), 2.5e-4);
                BOOST_CHECK_LE(std::abs(out[k][p] - by_matrix[p]), 1e-5);
            }
        }
    });
}

BOOST_AUTO_TEST_SUITE_END()
} // namespace gr::poltrack::dsp::testing
