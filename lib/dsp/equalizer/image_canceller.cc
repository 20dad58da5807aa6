// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/equalizer/image_canceller.h"

#include "dsp/core/fourier_transform.h"
#include "dsp/estimate/least_squares.h"
#include "dsp/simd/array_kernels.h"

namespace gr::poltrack::dsp {

namespace {

// From so many groups of taps on, transforms of this size are faster than a direct
// filter.
constexpr size_t fewest_convolved_groups = 15;
constexpr size_t convolved_size = 256;
constexpr size_t convolved_first = 32; // the place of a block in them
static_assert(convolved_first >= image_canceller::greatest_reach &&
              2 * convolved_first + equalizer_block <= convolved_size);

//! Of a filter on the conjugate, which is passed by its middle tap.
simd::bin_gains image_gains(const point* taps, std::ptrdiff_t reach)
{
    simd::bin_gains gains;
    gains.groups.resize(convolved_size / simd::group_bins);
    thread_local fourier_transform transform;
    for (size_t p = 0; p < 2; ++p) {
        sample* impulse = transform.input(convolved_size);
        std::fill_n(impulse, convolved_size, 0);
        for (std::ptrdiff_t j = -reach; j <= reach; ++j) {
            impulse[(convolved_size - j) % convolved_size] =
                taps[j][p] / float{ convolved_size };
        }
        const sample* bins = transform.forward();
        for (size_t bin = 0; bin < convolved_size; ++bin) {
            gains.groups[bin / simd::group_bins].image.set(
                p, bin % simd::group_bins, bins[bin]);
        }
    }
    return gains;
}

} // namespace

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

bool image_canceller::shows_image() const
{
    constexpr float plain_power = 2e-4F; // of X and Y together, or -40 dB in each
    float power = 0;
    for (const point& weights : d_taps) {
        power += std::norm(weights[0]) + std::norm(weights[1]);
    }
    const point& middle = d_taps[greatest_reach];
    return active() &&
           (d_groups > 1 ? power : std::norm(middle[0]) + std::norm(middle[1])) >
               plain_power;
}

void image_canceller::correct(dual_in symbols, dual_out image, dual_out out)
{
    if (!active()) {
        std::fill_n(image.x, equalizer_block, 0);
        std::fill_n(image.y, equalizer_block, 0);
        copy_symbols(symbols, out, equalizer_block);
        return;
    }
    if (d_groups < fewest_convolved_groups) {
        d_window.load(symbols, d_groups - 1);
        d_window.filter_image(&tap(0), image);
    } else {
        convolve(symbols, image);
    }
    for (size_t p = 0; p < 2; ++p) {
        std::transform(
            symbols[p], symbols[p] + equalizer_block, image[p], out[p], std::plus<>());
    }
}

void image_canceller::convolve(dual_in symbols, dual_out image)
{
    const auto reach = static_cast<std::ptrdiff_t>(d_groups) - 1;
    if (!d_gains) {
        d_gains = std::make_shared<simd::bin_gains>(image_gains(&tap(0), reach));
    }
    thread_local simd::transform_plan forward(convolved_size);
    thread_local simd::transform_plan backward(convolved_size);
    thread_local dual_buffer<convolved_size> padded;
    copy_symbols(moved(symbols, -greatest_reach),
                 padded.data() + (convolved_first - greatest_reach),
                 equalizer_block + 2 * greatest_reach);
    simd::convolve(forward,
                   *d_gains,
                   backward,
                   { padded.data(), {}, image, convolved_first, equalizer_block });
}

image_canceller::tap_sums
image_canceller::correlate(dual_in symbols, dual_in errors, size_t n)
{
    tap_sums sums{};
    for (size_t first = 0; d_circular && first < n; first += equalizer_block) {
        tap_sums block_sums;
        d_window.load(symbols + first, greatest_reach);
        d_window.image_gradient(errors + first, &block_sums[greatest_reach]);
        for (size_t i = 0; i < sums.size(); ++i) {
            sums[i] = { sums[i][0] + block_sums[i][0], sums[i][1] + block_sums[i][1] };
        }
    }
    return sums;
}

void image_canceller::find_copies(dual_in symbols,
                                  dual_in errors,
                                  size_t n,
                                  size_t distinct)
{
    const tap_sums own = correlate(symbols, symbols, n);
    const tap_sums wanted = correlate(symbols, errors, n);
    const auto count = static_cast<float>(n);
    // Skew gives the neighbours large taps.
    for (std::ptrdiff_t j = 2; j <= greatest_reach; ++j) {
        for (size_t p = 0; p < 2; ++p) {
            const auto size_at = [&](std::ptrdiff_t lag) {
                return std::abs(tap(lag)[p] + wanted[greatest_reach + lag][p] / count);
            };
            const bool copy = is_a_copy(std::abs(own[greatest_reach + j][p]) / count,
                                        std::max(size_at(j), size_at(-j)),
                                        distinct);
            for (const std::ptrdiff_t lag : { j, -j }) {
                d_copies[greatest_reach + lag][p] =
                    d_copies[greatest_reach + lag][p] || copy;
            }
        }
    }
}

void image_canceller::learn(
    dual_in symbols, dual_in errors, size_t n, size_t distinct, float step, float noise)
{
    d_gains.reset();
    const tap_sums sums = correlate(symbols, errors, n);
    const auto blend = [&](point& estimate, const point& sum, bool applied) {
        // The error holds all of a fault whose correction is not applied, and else what
        // is left.
        for (size_t p = 0; p < 2; ++p) {
            estimate[p] += step * (sum[p] / static_cast<float>(n) -
                                   (applied ? sample(0) : estimate[p]));
        }
    };
    blend(d_leak,
          { std::accumulate(errors.x, errors.x + n, sample(0)),
            std::accumulate(errors.y, errors.y + n, sample(0)) },
          active());
    const auto [in_x, in_y] = simd::energies(errors, n);
    const double uncertainty =
        2 * (in_x + in_y) / static_cast<double>(n * distinct) * step / (2 - step);

    std::vector<double> powers(greatest_reach + 1);
    powers[0] = std::norm(d_leak[0]) + std::norm(d_leak[1]);
    for (std::ptrdiff_t j = -greatest_reach; j <= greatest_reach; ++j) {
        const auto group = static_cast<size_t>(std::abs(j));
        blend(tap(j), sums[greatest_reach + j], group < d_groups);
        for (size_t p = 0; p < 2; ++p) {
            tap(j)[p] = d_copies[greatest_reach + j][p] ? 0 : tap(j)[p];
        }
        powers[group] += std::norm(tap(j)[0]) + std::norm(tap(j)[1]);
    }

    // A group is applied from when it gains 0.002 dB beyond its own noise, and the first
    // from when all gain 0.02 dB. Both are shares of the noise.
    constexpr double least_group_gain = 5e-4;
    constexpr double least_total_gain = 0.01;
    const size_t worth =
        groups_worth_keeping(powers, uncertainty + least_group_gain * noise);
    const double gain = std::accumulate(powers.data(), powers.data() + worth, 0.0) -
                        2 * uncertainty * static_cast<double>(worth);
    if (active() || gain > least_total_gain * noise) {
        d_groups = std::max(d_groups, worth);
    }
}

void image_canceller::move_leak(const point& change)
{
    const point applied = applied_leak();
    d_leak = { applied[0] + change[0], applied[1] + change[1] };
    d_groups = std::max<size_t>(d_groups, 1);
}

void image_canceller::rearrange(bool swap, const point& phasors)
{
    const auto change = [&](point& values, const point& factors) {
        values = { factors[0] * values[swap ? 1 : 0], factors[1] * values[swap ? 0 : 1] };
    };
    d_gains.reset();
    change(d_leak, phasors);
    for (auto& copies : d_copies) {
        copies = { copies[swap ? 1 : 0], copies[swap ? 0 : 1] };
    }
    for (point& weights : d_taps) {
        change(weights, { phasors[0] * phasors[0], phasors[1] * phasors[1] });
    }
}

} // namespace gr::poltrack::dsp
