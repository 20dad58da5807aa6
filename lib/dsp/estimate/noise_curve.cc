// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/estimate/noise_curve.h"

#include "dsp/modem/symbol_source.h"
#include "dsp/simd/array_kernels.h"
#include "dsp/simd/fibre_kernels.h"
#include "dsp/simd/smoothing_kernels.h"

namespace gr::poltrack::dsp {
namespace {

// The nodes lie 1 dB apart. At the first, the noise's deviation in a tributary is an
// eighth of the spacing, and next to no decision is wrong. At the last, most of them are.
constexpr double first_node_deviation = 1.0 / 8;
constexpr size_t node_count = 21;

// The typical symbols meet this many draws of noise, which makes a node good to 0.1 dB
// where half of the decisions are wrong.
constexpr size_t many_draws = 4;
constexpr double deviation_for_many_draws = 0.25; // below it, one draw does as well

// Below this the measurement of the slope is itself mostly noise.
constexpr double least_slope = 0.05;

//! By Stein's lemma, the slope of the decisions' phase error is its regression on the
//! sent symbols'.
double detector_slope(dual_in sent, dual_in noisy, dual_in decided, size_t n)
{
    float response = 0;
    float known_response = 0;
    for (size_t p = 0; p < 2; ++p) {
        for (size_t k = 0; k < n; ++k) {
            const float known = (std::conj(sent[p][k]) * noisy[p][k]).imag();
            response += known * (std::conj(decided[p][k]) * noisy[p][k]).imag();
            known_response += known * known;
        }
    }
    return response / known_response;
}

} // namespace

double decision_error(double error, double bias, double energy)
{
    const double scale = 1 + bias / energy;
    return (error - bias * bias / energy) / (scale * scale) / 2;
}

double decision_error(dual_in y, dual_in u, size_t n)
{
    const auto [error, bias, energy] = simd::residuals(y, u, n);
    return decision_error(error, bias, energy) / static_cast<double>(n);
}

bool noise_curve::extend()
{
    if (d_nodes.size() > node_count) {
        return false;
    }
    constexpr size_t n = typical_count;
    const double deviation = spacing() * first_node_deviation *
                             std::pow(10, static_cast<double>(d_nodes.size() - 1) / 20);
    const size_t noise_draws =
        deviation > deviation_for_many_draws * spacing() ? many_draws : 1;
    const auto sent = typical_symbols(d_slicer.hard().shared_format());
    const auto noisy = std::make_unique<dual_buffer<n>>();
    const auto decided = std::make_unique<dual_buffer<n>>();
    std::vector<float> normal(4 * n);
    gaussian_state random(0, stream::noise);

    double noise = 0;
    std::array<double, 3> residuals{};
    constexpr std::array cautions{ 1.0, least_caution, greatest_caution };
    std::array<double, cautions.size()> slopes{};
    std::array<double, cautions.size()> shrinkages{};
    for (size_t draw = 0; draw < noise_draws; ++draw) {
        simd::gaussian(random, normal.data(), normal.size());
        for (size_t p = 0; p < 2; ++p) {
            const float* added = normal.data() + 2 * n * p;
            for (size_t k = 0; k < n; ++k) {
                noisy->data()[p][k] =
                    sent->data()[p][k] + static_cast<float>(deviation) *
                                             sample(added[2 * k], added[2 * k + 1]);
            }
        }
        const auto known = simd::residuals(noisy->data(), sent->data(), n);
        noise += known[0];
        simd::decide(d_slicer.hard(), noisy->data(), decided->data(), n);
        const auto sums = simd::residuals(noisy->data(), decided->data(), n);
        for (size_t i = 0; i < sums.size(); ++i) {
            residuals[i] += sums[i] / static_cast<double>(noise_draws * n);
        }

        for (size_t i = 0; i < slopes.size(); ++i) {
            const double assumed = 2 * deviation * deviation * cautions[i];
            simd::decide_softly(
                d_slicer, static_cast<float>(assumed), noisy->data(), decided->data(), n);
            slopes[i] += detector_slope(sent->data(), noisy->data(), decided->data(), n) /
                         static_cast<double>(noise_draws);
            // The sent symbols' own share has a mean of zero, and would only add chance.
            shrinkages[i] +=
                (simd::residuals(noisy->data(), decided->data(), n)[1] - known[1]) /
                static_cast<double>(2 * noise_draws * n);
        }
    }
    // Interpolation needs errors that rise strictly.
    const double error =
        std::max(decision_error(residuals[0], residuals[1], residuals[2]),
                 1.001 * d_nodes.back().error);
    d_nodes.push_back({ error,
                        { noise / static_cast<double>(2 * noise_draws * n),
                          std::min(slopes[0], 1.0),
                          std::min(slopes[2], 1.0),
                          1 + residuals[1] / residuals[2],
                          shrinkages[1],
                          shrinkages[2] } });
    return true;
}

template <class Key>
noise_reading noise_curve::interpolate(double value, Key key_of)
{
    size_t above = 1;
    while ((above < d_nodes.size() || extend()) && key_of(d_nodes[above]) < value) {
        ++above;
    }
    above = std::min(above, d_nodes.size() - 1);
    const node& low = d_nodes[above - 1];
    const node& high = d_nodes[above];
    const double share = (value - key_of(low)) / (key_of(high) - key_of(low));
    const auto between = [&](double noise_reading::*field) {
        return low.reading.*field + share * (high.reading.*field - low.reading.*field);
    };
    return { between(&noise_reading::noise),
             std::max(between(&noise_reading::slope), least_slope),
             std::max(between(&noise_reading::cautious_slope), least_slope),
             between(&noise_reading::amplitude),
             between(&noise_reading::shrinkage),
             between(&noise_reading::cautious_shrinkage) };
}

noise_reading noise_curve::at(double error, double greatest)
{
    const noise_reading found = interpolate(error, [&](const node& known) {
        // No node is made beyond the first one above `greatest`.
        return known.reading.noise > greatest ? std::max(known.error, error)
                                              : known.error;
    });
    return found.noise > greatest ? at_noise(greatest) : found;
}

noise_reading noise_curve::at_noise(double noise)
{
    return interpolate(noise, [](const node& known) { return known.reading.noise; });
}

} // namespace gr::poltrack::dsp
