// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/equalizer/image_canceller.h"

#include "dsp/estimate/least_squares.h"
#include "dsp/simd/array_kernels.h"

namespace gr::poltrack::dsp {

image_canceller::image_canceller(bool circular) : d_circular(circular) {}

point image_canceller::response(double frequency) const
{
    point sum{};
    for (std::ptrdiff_t j = -greatest_reach; j <= greatest_reach; ++j) {
        const sample phasor = unit_phasor(2 * pi * frequency * static_cast<double>(j));
        const point& weights = d_taps[greatest_reach + j];
        sum = { sum[0] + phasor * weights[0], sum[1] + phasor * weights[1] };
    }
    return sum;
}

void image_canceller::image_of(dual_in symbols, dual_out image)
{
    d_window.load(symbols, d_groups - 1);
    d_window.filter_image(&tap(0), image);
}

void image_canceller::add(dual_in symbols, dual_in image, dual_out out) const
{
    for (size_t p = 0; p < 2; ++p) {
        const sample leak = d_leak[p];
        std::transform(symbols[p],
                       symbols[p] + equalizer_block,
                       image[p],
                       out[p],
                       [leak](sample a, sample b) { return a + b + leak; });
    }
}

void image_canceller::learn(
    dual_in symbols, dual_in errors, size_t n, size_t distinct, float step, float noise)
{
    std::array<point, 2 * greatest_reach + 1> sums{};
    const auto blend = [&](point& estimate, const point& sum, bool applied) {
        // The error holds all of a fault whose correction is not applied, and else what
        // is left.
        for (size_t p = 0; p < 2; ++p) {
            estimate[p] += step * (sum[p] / static_cast<float>(n) -
                                   (applied ? sample(0) : estimate[p]));
        }
    };
    for (size_t first = 0; d_circular && first < n; first += equalizer_block) {
        std::array<point, 2 * greatest_reach + 1> block_sums;
        d_window.load(symbols + first, greatest_reach);
        d_window.image_gradient(errors + first, &block_sums[greatest_reach]);
        for (size_t i = 0; i < sums.size(); ++i) {
            sums[i] = { sums[i][0] + block_sums[i][0], sums[i][1] + block_sums[i][1] };
        }
    }
    blend(d_leak,
          { std::accumulate(errors.x, errors.x + n, sample(0)),
            std::accumulate(errors.y, errors.y + n, sample(0)) },
          active());
    const auto [in_x, in_y] = simd::energies(errors, n);
    const double uncertainty =
        2 * (in_x + in_y) / static_cast<double>(n * distinct) * step / (2 - step);
    const auto deviation = static_cast<float>(std::sqrt(
        uncertainty * static_cast<double>(distinct) / static_cast<double>(4 * n)));
    std::vector<double> powers(greatest_reach + 1);
    powers[0] = std::norm(d_leak[0]) + std::norm(d_leak[1]);
    for (std::ptrdiff_t j = -greatest_reach; j <= greatest_reach; ++j) {
        const auto group = static_cast<size_t>(std::abs(j));
        blend(tap(j), sums[greatest_reach + j], group < d_groups);
        // No skew gives a tap this large. Q is then a delayed copy of I, as in many test
        // patterns, and adding it would flatter the SNR.
        constexpr float greatest_tail = 0.45F;
        for (size_t p = 0; group > 1 && p < 2; ++p) {
            bool& copy = d_copies[greatest_reach + j][p];
            copy = copy ||
                   (std::abs(tap(j)[p]) - 4 * deviation) * static_cast<float>(group) >
                       greatest_tail;
            tap(j)[p] = copy ? 0 : tap(j)[p];
        }
        powers[group] += std::norm(tap(j)[0]) + std::norm(tap(j)[1]);
    }

    // A group is applied from when it gains 0.002 dB beyond its own noise, and the first
    // from when all gain 0.02 dB.
    const size_t worth = groups_worth_keeping(powers, uncertainty + 5e-4 * noise);
    const double gain = std::accumulate(powers.data(), powers.data() + worth, 0.0) -
                        2 * uncertainty * static_cast<double>(worth);
    if (active() || gain > 0.01 * noise) {
        d_groups = std::max(d_groups, worth);
    }
}

void image_canceller::rearrange(bool swap, const point& phasors)
{
    const auto change = [&](point& values, const point& factors) {
        values = { factors[0] * values[swap ? 1 : 0], factors[1] * values[swap ? 0 : 1] };
    };
    change(d_leak, phasors);
    for (point& weights : d_taps) {
        change(weights, { phasors[0] * phasors[0], phasors[1] * phasors[1] });
    }
}

} // namespace gr::poltrack::dsp
