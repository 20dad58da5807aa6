// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/modem/formats.h"
#include "dsp/simd/soft_kernels.h"
#include "support.h"

namespace gr::poltrack::dsp::testing {
namespace {

constexpr simd::noise_powers soft_noise{ 0.2F, 0.3F };

//! ln P(1) / P(0) for each bit, the most significant first, by a sum over all points.
std::vector<double> ratios_by_all_points(const constellation& format,
                                         const exact_point& y)
{
    const size_t bits = format.bits_per_symbol();
    std::vector<std::array<double, 2>> sums(bits);
    for (uint32_t label = 0; label < format.size(); ++label) {
        const point s = format[label];
        const double likelihood =
            format.probability(label) *
            std::exp(-std::norm(y[0] - exact(s[0])) / soft_noise[0] -
                     std::norm(y[1] - exact(s[1])) / soft_noise[1]);
        for (size_t bit = 0; bit < bits; ++bit) {
            sums[bit][(label >> (bits - 1 - bit)) & 1U] += likelihood;
        }
    }
    std::vector<double> ratios(bits);
    for (size_t bit = 0; bit < bits; ++bit) {
        ratios[bit] = std::log(sums[bit][1] / sums[bit][0]);
    }
    return ratios;
}

void check_soft_kernels(const constellation& format)
{
    constexpr size_t longest = 251;
    const soft_bits parts(format);
    const size_t bits = parts.bits_per_symbol();
    const test_signal received = test_signal::random(longest, 5, 1.0);
    test_signal sent(longest);
    std::vector<double> expected;
    std::vector<double> lost_bits{ 0 }; // by the first so many symbols
    for (size_t k = 0; k < longest; ++k) {
        const auto label = static_cast<uint32_t>(37 * k % format.size());
        sent.set(k, { format[label][0], format[label][1] });
        lost_bits.push_back(lost_bits.back());
        size_t shift = bits;
        for (const double ratio : ratios_by_all_points(format, received[k])) {
            const bool is_one = ((label >> --shift) & 1U) != 0;
            lost_bits.back() += std::log2(1 + std::exp(is_one ? -ratio : ratio));
            expected.push_back(ratio);
        }
    }
    for_each_length([&](size_t n) {
        std::vector<float> ratios(n * bits);
        simd::log_likelihood_ratios(
            parts, soft_noise, simd::greatest_ratio, received.in(), ratios.data(), n);
        double error = 0;
        for (size_t i = 0; i < ratios.size(); ++i) {
            error = worse(error, std::abs(ratios[i] - expected[i]));
        }
        BOOST_TEST(error < 1e-3);
        const double lost = simd::equivocation(
            parts, soft_noise, received.in(), { 1, 1 }, sent.in(), 1, n);
        BOOST_TEST(std::abs(lost - lost_bits[n]) <= 1e-4 * lost_bits[n]);
    });
}

} // namespace

BOOST_AUTO_TEST_CASE(soft_bits_are_those_of_a_sum_over_all_points)
{
    for (const char* name :
         { "ps-qpsk", "pm-qpsk", "pm-16qam", "pm-32qam", "pm-64qam" }) {
        BOOST_TEST_CONTEXT("format " << name) { check_soft_kernels(*named_format(name)); }
    }
}

} // namespace gr::poltrack::dsp::testing
