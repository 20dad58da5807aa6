// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/simd/search_kernels.h"
#include "support.h"

namespace gr::poltrack::dsp::testing {
BOOST_AUTO_TEST_SUITE(search_kernels)

constexpr size_t window = 9;
constexpr size_t longest_call = 50;
constexpr size_t symbols = longest_call * (longest_call + 1) / 2;

//! The squared distance of a sample from the nearest 2D point, cut off as the kernel
//! does.
double distance_to_format(const constellation& format, exact value)
{
    double least = 16 * std::pow(format.min_distance(), 2);
    for (const sample candidate : format.points_2d().values()) {
        least = std::min(least, std::norm(value - exact(candidate)));
    }
    return least;
}

//! For each symbol and test phase, the sum of those over the window that ends there.
std::vector<std::vector<double>>
window_sums(const constellation& format, const sample* in, size_t phases, double spacing)
{
    std::vector<std::vector<double>> sums(symbols, std::vector<double>(phases));
    for (size_t b = 0; b < phases; ++b) {
        const exact phasor = std::polar(1.0, spacing * static_cast<double>(b));
        for (size_t k = 0; k < symbols; ++k) {
            const double distance = distance_to_format(format, exact(in[k]) * phasor);
            for (size_t end = k; end < std::min(k + window, symbols); ++end) {
                sums[end][b] += distance;
            }
        }
    }
    return sums;
}

// The stream goes through in calls of every length. Near a tie either phase is right, so
// the error is by how much the chosen phase's sum exceeds the least.
BOOST_AUTO_TEST_CASE(the_chosen_phase_has_the_least_distance)
{
    const test_signal in = test_signal::random(symbols, 1);
    for_each_format([&](const constellation::sptr& format) {
        for (const size_t phases : { 5, 32, 41 }) {
            const double spacing = pi / 2 / static_cast<double>(phases);
            const std::array sums{ window_sums(*format, in.in().x, phases, spacing),
                                   window_sums(*format, in.in().y, phases, spacing) };
            for_each_target([&] {
                const slicer shape(format);
                simd::phase_search search(phases, spacing, window);
                std::array<std::array<int32_t, 64>, 2> best{};
                double error = 0;
                for (size_t n = 0, first = 0; n <= longest_call; first += n++) {
                    simd::search_phases(shape,
                                        search,
                                        in.in() + first,
                                        { best[0].data(), best[1].data() },
                                        n);
                    for (size_t i = 0; i < 2 * n; ++i) {
                        const std::vector<double>& sum = sums[i / n][first + i % n];
                        error = worse(error,
                                      sum.at(best[i / n][i % n]) -
                                          *std::min_element(sum.begin(), sum.end()));
                    }
                }
                // The kernel rounds each distance down to a whole number of steps.
                BOOST_CHECK_LE(error, 1e-4 * std::pow(format->min_distance(), 2));
            });
        }
    });
}

BOOST_AUTO_TEST_SUITE_END()
} // namespace gr::poltrack::dsp::testing
