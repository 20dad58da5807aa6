// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/simd/convolution_kernels.h"
#include "support.h"

namespace gr::poltrack::dsp::testing {
namespace {

//! By the definition. Each term's phasor comes from a table of the roots of unity.
exact_point fourier_sum(const std::vector<exact_point>& values,
                        const std::vector<exact>& roots,
                        int64_t index)
{
    const auto size = static_cast<int64_t>(roots.size());
    exact_point sum{};
    for (int64_t k = 0; k < size; ++k) {
        const exact root = roots[((k * index) % size + size) % size];
        sum = { sum[0] + root * values[k][0], sum[1] + root * values[k][1] };
    }
    return sum;
}

std::vector<exact> roots_of_unity(size_t size)
{
    std::vector<exact> roots;
    for (size_t k = 0; k < size; ++k) {
        roots.push_back(std::polar(
            1.0, -2 * pi * static_cast<double>(k) / static_cast<double>(size)));
    }
    return roots;
}

struct convolution_case {
    size_t inputs;
    size_t outputs;
    int64_t shift; // in groups, as the next two
    int64_t first;
    size_t passed;
};

void check_convolution(const convolution_case& shape)
{
    constexpr size_t first_output = 6;
    const size_t count = std::min<size_t>(shape.outputs - 10, 200);
    const point dc{ sample(0.3F, -0.1F), sample(0, 0.2F) };
    const test_signal in = test_signal::random(shape.inputs, 1);
    const size_t bins = shape.passed * simd::group_bins;
    const double scale = 1 / std::sqrt(static_cast<double>(bins * shape.inputs));
    const test_signal direct = test_signal::random(bins, 2, scale);
    const test_signal image = test_signal::random(bins, 3, scale);

    std::vector<exact_point> centred;
    for (size_t k = 0; k < shape.inputs; ++k) {
        centred.push_back({ in[k][0] - exact(dc[0]), in[k][1] - exact(dc[1]) });
    }
    const std::vector<exact> input_roots = roots_of_unity(shape.inputs);
    simd::bin_gains gains{ shape.shift, shape.first, {} };
    gains.groups.resize(shape.passed);
    std::vector<exact_point> weighed(shape.outputs);
    for (size_t k = 0; k < bins; ++k) {
        constexpr auto group = static_cast<int64_t>(simd::group_bins);
        const int64_t bin = shape.first * group + static_cast<int64_t>(k);
        const exact_point own =
            fourier_sum(centred, input_roots, bin + shape.shift * group);
        const exact_point mirror =
            fourier_sum(centred, input_roots, -bin - shape.shift * group);
        for (size_t p = 0; p < 2; ++p) {
            gains.groups[k / group].direct.set(p, k % group, direct.in()[p][k]);
            gains.groups[k / group].image.set(p, k % group, image.in()[p][k]);
            weighed[(bin + shape.outputs) % shape.outputs][p] =
                direct[k][p] * own[p] + image[k][p] * std::conj(mirror[p]);
        }
    }
    const std::vector<exact> output_roots = roots_of_unity(shape.outputs);
    std::vector<exact_point> expected;
    for (size_t k = 0; k < count; ++k) {
        expected.push_back(
            fourier_sum(weighed, output_roots, -static_cast<int64_t>(first_output + k)));
    }

    simd::transform_plan forward(shape.inputs);
    simd::transform_plan backward(shape.outputs);
    for_each_target([&] {
        test_signal out(count);
        const point sums = simd::convolve(
            forward, gains, backward, { in.in(), dc, out.out(), first_output, count });
        BOOST_CHECK_LT(greatest_error(out, [&](size_t k) { return expected[k]; }), 1e-5);
        const exact_point sum = fourier_sum(centred, input_roots, 0);
        BOOST_CHECK_LT(
            std::abs(exact(sums[0]) - sum[0]) + std::abs(exact(sums[1]) - sum[1]), 1e-3);
    });
}

} // namespace

BOOST_AUTO_TEST_SUITE(convolution_kernels)

// The sizes have every radix, and the last is too long for one stretch of the cache.
BOOST_AUTO_TEST_CASE(convolve_weighs_the_bins_and_their_mirror_images)
{
    for (const convolution_case& shape : { convolution_case{ 16, 16, 0, -2, 4 },
                                           convolution_case{ 256, 256, 0, 0, 64 },
                                           convolution_case{ 128, 192, -14, -9, 20 },
                                           convolution_case{ 512, 96, 60, -12, 24 },
                                           convolution_case{ 2048, 6144, 8, -10, 25 } }) {
        check_convolution(shape);
    }
}

BOOST_AUTO_TEST_SUITE_END()
} // namespace gr::poltrack::dsp::testing
