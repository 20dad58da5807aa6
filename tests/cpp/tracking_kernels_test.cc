// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/modem/symbol_source.h"
#include "dsp/simd/tracking_kernels.h"
#include "dsp/tracking/real_rotation.h"
#include "support.h"

namespace gr::poltrack::dsp::testing {
BOOST_AUTO_TEST_SUITE(tracking_kernels)

// The stream goes through in calls of every length up to this.
constexpr size_t longest_call = 20;
constexpr size_t symbols = longest_call * (longest_call + 1) / 2;

// The kernels' rotations are series. At these steps they keep within this of the
// exponential.
constexpr double series_error = 3e-5;
const std::array<simd::steps, 2> step_sizes{ { { 0.02F, 0.01F, 1 },
                                               { 0.01F, 0.02F, 7 } } };

jones narrowed(const exact_matrix& m)
{
    return { sample(m[0]), sample(m[1]), sample(m[2]), sample(m[3]) };
}

//! The identity and the Pauli matrices.
const std::array<exact_matrix, 4> axes{ { { 1, 0, 0, 1 },
                                          { 1, 0, 0, -1 },
                                          { 0, 1, 1, 0 },
                                          { 0, exact(0, -1), exact(0, 1), 0 } } };

const jones first_equalizer = narrowed(rotation_matrix(0.4, { 0.3, -0.7, 0.5 }));

//! Symbols through a channel that drifts, with too little noise for a decision to be in
//! doubt.
test_signal received_symbols(const constellation::sptr& format, uint64_t seed)
{
    test_signal sent(symbols);
    symbol_source(format, seed, false).generate(sent.out(), symbols);
    test_signal received =
        test_signal::random(symbols, seed, 0.05 * std::min(format->min_distance(), 1.0F));
    exact_matrix channel = widened(adjoint(first_equalizer));
    for (size_t k = 0; k < symbols; ++k) {
        const exact_point clean = times(channel, sent[k]);
        received.set(k, { clean[0] + received[k][0], clean[1] + received[k][1] });
        channel = times(rotation_matrix(3e-4, { 1e-4, -1e-4, 5e-5 }), channel);
    }
    return received;
}

//! Algorithm 1 as the paper prints it. It returns the G that each symbol meets.
std::vector<exact_matrix>
algorithm_1(const constellation& format, const test_signal& received, simd::steps mu)
{
    const exact i(0, 1);
    std::vector<exact_matrix> g{ widened(first_equalizer) };
    for (size_t k = 0; k < symbols; ++k) {
        const exact_point y = times(g[k], received[k]);
        const exact_point u = nearest_of_all(format, y);
        const auto angle = [&](size_t axis) {
            const double step =
                axis == 0 ? mu.phase : (k % mu.sop_period == 0 ? mu.sop : 0);
            const exact_point v = times(g[k], times(axes[axis], received[k]));
            return -2 * step *
                   (i * (std::conj(y[0] - u[0]) * v[0] + std::conj(y[1] - u[1]) * v[1]))
                       .real();
        };
        g.push_back(
            times(g[k], rotation_matrix(-angle(0), { -angle(1), -angle(2), -angle(3) })));
    }
    return g;
}

//! Checks a kernel for one link, called as track(in, out, equalizers, n).
template <typename Track>
void check_against(const std::vector<exact_matrix>& g,
                   const test_signal& received,
                   Track track)
{
    test_signal out(symbols);
    std::vector<jones> equalizers(symbols);
    for (size_t n = 1, first = 0; n <= longest_call; first += n++) {
        track(received.in() + first, out.out() + first, &equalizers[first], n);
    }
    BOOST_CHECK_LE(
        greatest_error(out, [&](size_t k) { return times(g[k], received[k]); }),
        series_error);
    double error = 0;
    for (size_t k = 0; k < symbols; ++k) {
        error = worse(error, greatest_error(equalizers[k], g[k]));
    }
    BOOST_CHECK_LE(error, series_error);
}

simd::rotation_state<1> real_state()
{
    simd::rotation_state<1> state;
    const matrix4 g = real_form(first_equalizer);
    std::copy(g.begin(), g.end(), state.rows.begin());
    return state;
}

BOOST_AUTO_TEST_CASE(the_jones_and_the_real_kernel_follow_algorithm_1)
{
    for_each_format([](const constellation::sptr& format) {
        slicer decisions(format);
        const test_signal received = received_symbols(format, 0);
        for (const simd::steps& mu : step_sizes) {
            const std::vector<exact_matrix> g = algorithm_1(*format, received, mu);
            for_each_target([&] {
                simd::rotation_state<1> state;
                state.set_matrix(first_equalizer);
                check_against(g, received, [&](auto... streams) {
                    simd::track_jones(decisions, state, mu, streams...);
                });
                state = real_state();
                check_against(g, received, [&](auto... streams) {
                    simd::track_real4d(decisions, state, mu, false, streams...);
                });
            });
        }
    });
}

BOOST_AUTO_TEST_CASE(each_link_of_a_bank_follows_algorithm_1)
{
    constexpr size_t links = simd::bank_links;
    for_each_format([](const constellation::sptr& format) {
        slicer decisions(format);
        for (const simd::steps& mu : step_sizes) {
            test_signal interleaved(links * symbols);
            std::vector<exact_point> expected(interleaved.size());
            for (size_t link = 0; link < links; ++link) {
                const test_signal received = received_symbols(format, link);
                const std::vector<exact_matrix> g = algorithm_1(*format, received, mu);
                for (size_t k = 0; k < symbols; ++k) {
                    interleaved.set(k * links + link, received[k]);
                    expected[k * links + link] = times(g[k], received[k]);
                }
            }
            for_each_target([&] {
                simd::rotation_state<links> state;
                for (size_t link = 0; link < links; ++link) {
                    state.set_matrix(first_equalizer, link);
                }
                test_signal out = interleaved;
                for (size_t n = 1, first = 0; n <= longest_call; first += links * n++) {
                    simd::track_jones(decisions,
                                      state,
                                      mu,
                                      out.in() + first,
                                      out.out() + first,
                                      nullptr,
                                      n);
                }
                BOOST_CHECK_LE(greatest_error(out, [&](size_t k) { return expected[k]; }),
                               series_error);
            });
        }
    });
}

BOOST_AUTO_TEST_CASE(updates_are_summed_while_the_matrix_stands_still)
{
    const exact_matrix g = widened(first_equalizer);
    for_each_format([&](const constellation::sptr& format) {
        slicer decisions(format);
        const test_signal received = received_symbols(format, 0);
        for (const simd::steps& mu : step_sizes) {
            std::array<double, 4> expected{};
            for (size_t k = 0; k < symbols; ++k) {
                const exact_point u = nearest_of_all(*format, times(g, received[k]));
                for (size_t axis = 0; axis < (k % mu.sop_period == 0 ? 4 : 1); ++axis) {
                    const exact_point v = times(g, times(axes[axis], received[k]));
                    expected[axis] +=
                        2 * (axis == 0 ? mu.phase : mu.sop) *
                        (std::conj(u[0]) * v[0] + std::conj(u[1]) * v[1]).imag();
                }
            }
            for_each_target([&] {
                simd::update_sum sum;
                test_signal out(symbols);
                for (size_t n = 1, first = 0; n <= longest_call; first += n++) {
                    simd::sum_updates(decisions,
                                      first_equalizer,
                                      sum,
                                      mu,
                                      received.in() + first,
                                      out.out() + first,
                                      n);
                }
                BOOST_CHECK_LE(
                    greatest_error(out, [&](size_t k) { return times(g, received[k]); }),
                    1e-6);
                for (size_t axis = 0; axis < 4; ++axis) {
                    BOOST_CHECK_SMALL(sum.angles[axis] - expected[axis], 1e-5);
                }
            });
        }
    });
}

// With all six steps alike, the gradient step on SO(4) is G <- exp(4 mu (u y^T - y u^T))
// G.
BOOST_AUTO_TEST_CASE(six_degrees_of_freedom_follow_the_gradient_on_all_rotations)
{
    using vector4 = std::array<double, 4>;
    const auto real_parts = [](const exact_point& p) {
        return vector4{ p[0].real(), p[0].imag(), p[1].real(), p[1].imag() };
    };
    const auto dot = [](const vector4& a, const vector4& b) {
        return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
    };
    const simd::steps mu{ 0.01F, 0.01F, 1 };
    for_each_format([&](const constellation::sptr& format) {
        const test_signal received = received_symbols(format, 0);
        const matrix4 first = real_form(first_equalizer);
        std::array<vector4, 4> columns{};
        for (size_t i = 0; i < first.size(); ++i) {
            columns[i / 4][i % 4] = first[i];
        }
        std::vector<exact_point> expected;
        for (size_t k = 0; k < symbols; ++k) {
            vector4 y{};
            for (size_t i = 0; i < first.size(); ++i) {
                y[i % 4] += columns[i / 4][i % 4] * real_parts(received[k])[i / 4];
            }
            expected.push_back({ exact(y[0], y[1]), exact(y[2], y[3]) });
            const vector4 u = real_parts(nearest_of_all(*format, expected.back()));
            for (vector4& column : columns) {
                vector4 term = column;
                for (int order = 1; order < 8; ++order) {
                    const vector4 last = term;
                    for (size_t i = 0; i < 4; ++i) {
                        term[i] = 4 * mu.sop *
                                  (u[i] * dot(y, last) - y[i] * dot(u, last)) / order;
                        column[i] += term[i];
                    }
                }
            }
        }
        slicer decisions(format);
        for_each_target([&] {
            simd::rotation_state<1> state = real_state();
            test_signal out(symbols);
            for (size_t n = 1, done = 0; n <= longest_call; done += n++) {
                simd::track_real4d(decisions,
                                   state,
                                   mu,
                                   true,
                                   received.in() + done,
                                   out.out() + done,
                                   nullptr,
                                   n);
            }
            BOOST_CHECK_LE(greatest_error(out, [&](size_t k) { return expected[k]; }),
                           series_error);
        });
    });
}

BOOST_AUTO_TEST_SUITE_END()
} // namespace gr::poltrack::dsp::testing
