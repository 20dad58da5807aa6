// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/estimate/skew.h"

#include "dsp/core/dual_record.h"
#include "dsp/core/pauli.h"
#include "dsp/estimate/pattern_period.h"
#include "dsp/simd/array_kernels.h"

namespace gr::poltrack::dsp {
namespace {

/*!
 * The fourth-order cumulant of a + rotation b. The power of short pulses swings within a
 * symbol, so even and odd samples are taken apart, over stretches in which the clock
 * hardly drifts.
 */
double cumulant_of_sum(const sample* a, const sample* b, sample rotation, size_t n)
{
    constexpr size_t lanes = 8; // independent sums, which the compiler vectorizes
    constexpr size_t stretch = 512;
    double sum = 0;
    for (size_t first = 0; first + stretch <= n; first += stretch) {
        std::array<float, lanes> squares{};
        std::array<float, lanes> fourths{};
        for (size_t k = first; k < first + stretch; k += lanes) {
            for (size_t lane = 0; lane < lanes; ++lane) {
                const sample value = a[k + lane] + rotation * b[k + lane];
                const float power =
                    value.real() * value.real() + value.imag() * value.imag();
                squares[lane] += power;
                fourths[lane] += power * power;
            }
        }
        std::array<double, 2> energies{};
        for (size_t lane = 0; lane < lanes; ++lane) {
            energies[lane % 2] += squares[lane];
            sum += fourths[lane];
        }
        sum -= 4 * (energies[0] * energies[0] + energies[1] * energies[1]) / stretch;
    }
    return sum / static_cast<double>(n);
}

//! The edges' correlations among the four tributaries XI, XQ, YI and YQ.
using tributary_correlation = std::array<std::array<sample, 4>, 4>;

double tone_power(const std::vector<tributary_correlation>& stretches,
                  const iq_skews& skews,
                  double centre)
{
    std::array<sample, 4> upper{};
    std::array<sample, 4> lower{};
    for (size_t a = 0; a < 4; ++a) {
        const double advance = a % 2 == 0 ? -skews[a / 2] / 2 : skews[a / 2] / 2;
        upper[a] = unit_phasor(2 * pi * (centre + 0.5) * advance);
        lower[a] = unit_phasor(-2 * pi * (centre - 0.5) * advance);
    }
    double power = 0;
    for (const tributary_correlation& sums : stretches) {
        jones tone{};
        for (size_t a = 0; a < 4; ++a) {
            for (size_t b = 0; b < 4; ++b) {
                tone[a / 2 * 2 + b / 2] += upper[a] * sums[a][b] * lower[b];
            }
        }
        power += energy(tone);
    }
    return power;
}

} // namespace

iq_skews coarse_skews(const dual_view& of_i, const dual_view& of_q, double centre)
{
    constexpr int64_t farthest = 2 * int64_t{ greatest_skew };
    const size_t n = of_i.size();
    const dual_in in_phase = of_i.data();
    dual_record shiftable(n, farthest);
    of_q.copy(-farthest, shiftable.whole_size(), shiftable.whole());
    const dual_in quadrature = shiftable.data();
    dual_record sum(n);
    for (size_t p = 0; p < 2; ++p) {
        std::transform(
            in_phase[p], in_phase[p] + n, quadrature[p], sum.data()[p], std::plus<>());
    }
    const std::array<float, 2> energies = simd::energies(sum.data(), n);
    // This is the standard deviation of the part of a normalized cumulant that the shift
    // changes.
    const double deviation =
        0.8 / std::sqrt(static_cast<double>(distinct_symbols(sum.view())));
    iq_skews skews{};
    for (size_t p = 0; p < 2; ++p) {
        const double power = energies[p] / static_cast<double>(n);
        std::vector<double> cumulants;
        for (int shift = -2 * greatest_skew; shift <= 2 * greatest_skew; ++shift) {
            cumulants.push_back(cumulant_of_sum(in_phase[p],
                                                quadrature[p] + shift,
                                                unit_phasor(pi * centre * shift),
                                                n) /
                                (power * power * deviation + 1e-30));
        }
        const size_t middle = cumulants.size() / 2;
        const auto best = static_cast<size_t>(
            std::min_element(cumulants.begin(), cumulants.end()) - cumulants.begin());
        const double unshifted = cumulants[middle];
        std::sort(cumulants.begin(), cumulants.end());
        // Chance passes both of these about once in five hundred searches.
        if (cumulants[0] < cumulants[middle] - 3.8 && cumulants[0] < unshifted - 2.5) {
            skews[p] = (static_cast<double>(best) - static_cast<double>(middle)) / 2;
        }
    }
    return skews;
}

iq_skews fine_skews(const std::vector<band_edges>& in_phase,
                    const std::vector<band_edges>& quadrature,
                    double centre,
                    double drift,
                    const iq_skews& expected)
{
    constexpr double steady_symbols = 4096; // The SOP may rotate over a longer time.
    // Far from zero, a smaller skew turns Q as far. Beyond a quarter turn, the band at
    // the opposite frequency would come through instead.
    constexpr double full_range =
        0.4; // symbol rates, up to which 0.6 symbols turn it less
    const double scale = full_range / std::max(std::abs(centre), full_range);
    const double usual_skew = 0.3 * scale; // the prior's standard deviation
    std::vector<tributary_correlation> stretches;
    double noise = 1e-30;
    for (size_t k = 0; k < in_phase.size(); ++k) {
        const band_edges& i = in_phase[k];
        const band_edges& q = quadrature[k];
        stretches.resize(static_cast<size_t>(i.time / steady_symbols) + 1);
        const sample clock = unit_phasor(-2 * pi * drift * i.time);
        const std::array<sample, 4> upper{
            i.upper[0], q.upper[0], i.upper[1], q.upper[1]
        };
        const std::array<sample, 4> lower{
            i.lower[0], q.lower[0], i.lower[1], q.lower[1]
        };
        for (size_t a = 0; a < 4; ++a) {
            for (size_t b = 0; b < 4; ++b) {
                const sample term = clock * upper[a] * std::conj(lower[b]);
                stretches.back()[a][b] += term;
                noise += std::norm(term) / 4;
            }
        }
    }
    noise /= static_cast<double>(std::max<size_t>(stretches.size(), 1));

    const auto log_posterior = [&](const iq_skews& skews) {
        const double distance =
            std::hypot(skews[0] - expected[0], skews[1] - expected[1]);
        // The prior levels off, as a cable can be of any length.
        return tone_power(stretches, skews, centre) / noise -
               2 * std::log1p(std::pow(distance / usual_skew, 2) / 4);
    };
    iq_skews best{};
    for (const auto& [step, steps] : { std::pair(0.1, 6), { 0.02, 4 }, { 0.004, 4 } }) {
        const iq_skews around = best;
        double most = log_posterior(best);
        for (int x = -steps; x <= steps; ++x) {
            for (int y = -steps; y <= steps; ++y) {
                const iq_skews skews{ around[0] + x * step * scale,
                                      around[1] + y * step * scale };
                if (const double value = log_posterior(skews); value > most) {
                    most = value;
                    best = skews;
                }
            }
        }
    }
    return best;
}

} // namespace gr::poltrack::dsp
