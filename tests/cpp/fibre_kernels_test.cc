// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/simd/fibre_kernels.h"
#include "support.h"

namespace gr::poltrack::dsp::testing {
BOOST_AUTO_TEST_SUITE(fibre_kernels)

constexpr size_t lanes = gaussian_state::lanes;
constexpr size_t length = simd::channel_path::length;

//! One step of xoshiro128+, for one of the generators.
uint32_t next_word(gaussian_state& state, size_t lane)
{
    const auto s = [&](size_t i) -> uint32_t& { return state.words[i * lanes + lane]; };
    const uint32_t result = s(0) + s(3);
    const uint32_t shifted = s(1) << 9U;
    s(2) ^= s(0);
    s(3) ^= s(1);
    s(1) ^= s(2);
    s(0) ^= s(3);
    s(2) ^= shifted;
    s(3) = (s(3) << 11U) | (s(3) >> 21U);
    return result;
}

//! The Box-Muller transform. The angle's top bit gives a sign, and the rest half a
//! circle.
exact box_muller(uint32_t for_radius, uint32_t for_angle)
{
    const double radius = std::sqrt(-2 * std::log(((for_radius >> 1U) + 1.0) * 0x1p-31));
    const double angle = pi * static_cast<int32_t>(for_angle << 1U) * 0x1p-32;
    return std::polar(radius, angle) * (for_angle >> 31U == 0 ? 1.0 : -1.0);
}

//! H of one column of a path.
exact_matrix matrix_of(const simd::channel_path::column& column)
{
    const exact carrier = std::polar(1.0, 2 * pi * column[4]);
    const exact a(column[0], column[1]);
    const exact b(column[2], column[3]);
    return { carrier * a, -carrier * std::conj(b), carrier * b, carrier * std::conj(a) };
}

const simd::channel_path::column start{ 0.5F, -0.1F, 0.7F, 0.5F, 0.3F };

BOOST_AUTO_TEST_CASE(gaussian_numbers_are_box_muller_of_xoshiro)
{
    for_each_target([] {
        gaussian_state state(7, stream::noise);
        gaussian_state plain = state;
        for (const size_t n : { 0, 64, 128, 192, 6400 }) {
            std::vector<float> out(n + 1, 99);
            simd::gaussian(state, out.data(), n);
            double error = 0;
            for (size_t first = 0; first < n; first += 4 * lanes) {
                for (size_t lane = 0; lane < lanes; ++lane) {
                    uint32_t angles = next_word(plain, lane);
                    for (const size_t row : { 0, 2 }) {
                        const float* found = &out[first + row * lanes + lane];
                        const exact expected = box_muller(next_word(plain, lane), angles);
                        error = worse(error,
                                      std::abs(exact(found[0], found[lanes]) - expected));
                        angles = (angles >> 16U) | (angles << 16U);
                    }
                }
            }
            BOOST_CHECK_LE(error, 5e-5);
            BOOST_CHECK_EQUAL(out[n], 99);
            BOOST_CHECK(state.words == plain.words);
        }
    });
}

// The three drifts take the kernel's three paths: sums of angles, a series, and the sine.
BOOST_AUTO_TEST_CASE(a_path_is_the_running_product_of_its_innovations)
{
    for_each_target([] {
        for (const simd::drift rates : { simd::drift{ 1e-3F, 2e-3F, 4e-4F, 5e-5F },
                                         simd::drift{ 1e-2F, -1e-3F, 1e-2F, -2e-2F },
                                         simd::drift{ 1e-2F, 0, 0.5F, 0.3F } }) {
            gaussian_state random(3, stream::drift);
            gaussian_state copy = random;
            std::vector<float> normal(4 * length);
            simd::gaussian(copy, normal.data(), normal.size());
            simd::channel_path path;
            simd::walk(random, rates, start, path);

            exact_matrix h = matrix_of(start);
            double error = 0;
            for (size_t k = 0; k <= length; ++k) {
                for (size_t i = 0; i < h.size(); ++i) {
                    error = worse(error, std::abs(matrix_of(path.at(k))[i] - h[i]));
                }
                const auto drawn = [&](size_t row) {
                    return double{ normal[row * length + k % length] };
                };
                const double cycles = rates.phase_step + rates.phase_deviation * drawn(0);
                h = times(
                    rotation_matrix(-2 * pi * cycles,
                                    { rates.sop_deviation * drawn(1),
                                      rates.sop_deviation * drawn(2),
                                      rates.sop_deviation * drawn(3) + rates.sop_step }),
                    h);
            }
            // The sine is good to 5e-6, and its errors may add up along the path.
            BOOST_CHECK_LE(error, rates.sop_deviation < 0.1 ? 5e-5 : 5e-4);
        }
    });
}

BOOST_AUTO_TEST_CASE(propagation_applies_the_path_the_loss_and_the_noise)
{
    gaussian_state random(5, stream::drift);
    simd::channel_path path;
    simd::walk(random, { 0.05F, 0.01F, 0.1F, 0 }, start, path);
    std::vector<float> noise(4 * length + simd::channel_path::margin);
    simd::gaussian(random, noise.data(), 4 * length);
    const std::array<float, 2> loss{ 1.2F, 0.7F };

    for_each_length([&](size_t n) {
        for (const size_t first : { size_t{ 0 }, size_t{ 3 }, length - n }) {
            const test_signal in = test_signal::random(n, 1);
            test_signal out(n);
            simd::propagate(path, first, loss, noise.data(), 0.1F, in.in(), out.out(), n);
            const auto expected = [&](size_t k) {
                exact_point y = times(matrix_of(path.at(first + k)), in[k]);
                for (const size_t p : { 0, 1 }) {
                    const float* added = &noise[2 * p * length + first + k];
                    y[p] =
                        double{ loss[p] } * y[p] + 0.1 * exact(added[0], added[length]);
                }
                return y;
            };
            BOOST_CHECK_LE(greatest_error(out, expected), 2e-5);
        }
    });
}

BOOST_AUTO_TEST_SUITE_END()
} // namespace gr::poltrack::dsp::testing
