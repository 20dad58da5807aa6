// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/estimate/tone_search.h"

#include "dsp/core/fourier_transform.h"
#include "dsp/core/pauli.h"
#include "dsp/estimate/band_spectrum.h"
#include "dsp/estimate/local_mean.h"
#include "dsp/estimate/spectrum.h"
#include "dsp/simd/array_kernels.h"
#include "dsp/simd/filter_kernels.h"
#include <numeric>

namespace gr::poltrack::dsp {

namespace {

// The spectrum's level is the median of so many bins. The narrowest signal fills four
// times as many at the most bins.
constexpr size_t level_span = 32;
constexpr size_t most_tone_bins = 1U << 15U;
constexpr size_t most_tone_frames = 4;
// Noise passes for a line once in the exponential of this many bins.
constexpr double line_nats = 17;
// Single precision leaves this share of the highest bin in all others.
constexpr double rounding_floor = 1e-11;
// The main lobe of Hann's window reaches so many bins.
constexpr size_t main_lobe = 2;
// Among too many lines, one must be so many times as strong as the weakest that is taken.
constexpr double outstanding_line = 10;

// A tone's amplitude is measured this many times within one frame of the spectrum.
constexpr size_t sums_a_frame = 32;
// A tone lasts if each of so many parts of the samples has this share of its mean size.
constexpr size_t lasting_parts = 8;
constexpr float lasting_share = 0.25F;

std::vector<double> local_levels(const std::vector<double>& power)
{
    std::vector<double> medians;
    for (auto first = power.begin(); power.end() - first >= std::ptrdiff_t{ level_span };
         first += level_span) {
        std::vector<double> part(first, first + level_span);
        std::nth_element(part.begin(), part.begin() + level_span / 2, part.end());
        medians.push_back(part[level_span / 2]);
    }
    // At an edge of the band, the higher side counts.
    const size_t n = medians.size();
    std::vector<double> levels(n);
    for (size_t i = 0; i < n; ++i) {
        levels[i] =
            std::max({ medians[(i + n - 1) % n], medians[i], medians[(i + 1) % n] });
    }
    return levels;
}

//! The mean of each `length` samples without the frequency, X and Y in turn.
std::vector<sample>
mixed_means(dual_in samples, size_t n, double frequency, size_t length)
{
    std::vector<sample> phasors(length, 1);
    std::vector<sample> spare(length);
    simd::mix({ phasors.data(), spare.data() },
              0,
              2 * pi * frequency,
              { phasors.data(), spare.data() },
              length);
    std::vector<sample> means;
    for (size_t first = 0; first + length <= n; first += length) {
        const jones sums =
            simd::outer_sum(samples + first, { phasors.data(), phasors.data() }, length);
        const sample back =
            unit_phasor(-2 * pi * frequency * static_cast<double>(first)) /
            static_cast<float>(length);
        means.insert(means.end(), { sums[0] * back, sums[2] * back });
    }
    return means;
}

//! In cycles from one mean to the next, up to `range`.
double rotation_of(const std::vector<sample>& means, double range)
{
    constexpr size_t oversampling = 8;
    const size_t size = 2 * fast_length(oversampling * means.size() / 2);
    fourier_transform fft;
    std::vector<double> power(size);
    for (size_t p = 0; p < 2; ++p) {
        sample* in = fft.input(size);
        for (size_t k = 0; k < size; ++k) {
            in[k] = 2 * k < means.size() ? means[2 * k + p] : 0;
        }
        const sample* bins = fft.forward();
        for (size_t bin = 0; bin < size; ++bin) {
            power[bin] += std::norm(std::complex<double>(bins[bin]));
        }
    }
    return highest_peak(power, range).frequency;
}

bool lasts(const std::vector<sample>& path)
{
    std::array<float, lasting_parts> sizes{};
    const size_t count = path.size() / 2;
    for (size_t k = 0; k < count; ++k) {
        sizes[k * lasting_parts / count] +=
            std::hypot(std::abs(path[2 * k]), std::abs(path[2 * k + 1]));
    }
    return *std::min_element(sizes.begin(), sizes.end()) * lasting_parts >
           lasting_share * std::accumulate(sizes.begin(), sizes.end(), 0.0F);
}

} // namespace

tone tone::from(double samples) const
{
    const sample turn = unit_phasor(2 * pi * frequency * samples);
    return { frequency, { amplitude[0] * turn, amplitude[1] * turn } };
}

size_t tone_bins(size_t samples)
{
    size_t bins = most_tone_bins;
    while (bins > samples / 2) {
        bins /= 2;
    }
    return bins;
}

std::vector<double> find_lines(const dual_view& samples, size_t bins)
{
    if (bins < 8 * level_span) {
        return {};
    }
    std::vector<double> power(bins);
    const auto frames = static_cast<double>(
        for_each_periodogram(samples, bins, most_tone_frames, [&](dual_in frame) {
            for (size_t bin = 0; bin < bins; ++bin) {
                power[bin] += std::norm(std::complex<double>(frame.x[bin])) +
                              std::norm(std::complex<double>(frame.y[bin]));
            }
        }));
    const std::vector<double> levels = local_levels(power);
    const double floor = rounding_floor * *std::max_element(power.begin(), power.end());
    // This bounds the tail of the gamma distribution.
    const double threshold = 1 + std::sqrt(2 * line_nats / frames) + line_nats / frames;

    std::vector<std::pair<double, double>> lines; // power and frequency
    for (size_t bin = main_lobe; bin + main_lobe <= bins; ++bin) {
        const double before = power[bin - 1];
        const double after = power[bin + 1];
        const double level = levels[std::min(bin / level_span, levels.size() - 1)];
        if (power[bin] > threshold * level + floor && power[bin] > before &&
            power[bin] >= after) {
            // This is exact for one tone under Hann's window.
            const double between =
                2 * (std::sqrt(after) - std::sqrt(before)) /
                (std::sqrt(before) + 2 * std::sqrt(power[bin]) + std::sqrt(after));
            lines.emplace_back(power[bin],
                               std::remainder((static_cast<double>(bin) + between) /
                                                  static_cast<double>(bins),
                                              1.0));
        }
    }
    std::sort(lines.begin(), lines.end(), std::greater<>());
    const double least =
        lines.size() > most_tones ? outstanding_line * lines[most_tones].first : 0;
    std::vector<double> frequencies;
    for (size_t i = 0; i < lines.size() && lines[i].first > least; ++i) {
        frequencies.push_back(lines[i].second);
    }
    return frequencies;
}

namespace {

//! The first of the powers at which they step up or down, or else their number.
size_t first_step(const std::vector<float>& powers)
{
    // Of the mean powers on the two sides. A line that drifts or fades changes more
    // slowly.
    constexpr float switched_ratio = 4;
    const auto sides = [&](size_t k, size_t span) {
        const float* middle = powers.data() + k;
        return std::pair<float, float>(
            std::minmax({ std::accumulate(middle - span, middle, 0.0F),
                          std::accumulate(middle, middle + span, 0.0F) }));
    };
    const size_t span = std::max<size_t>(powers.size() / 8, 4);
    size_t step = powers.size();
    float greatest = 0;
    for (size_t k = span; k + span <= powers.size() && k < step + span / 2; ++k) {
        const auto [low, high] = sides(k, span);
        const auto [near_low, near_high] = sides(k, span / 4);
        if (high > switched_ratio * low && near_high > switched_ratio * near_low &&
            high - low > greatest) {
            greatest = high - low;
            step = k;
        }
    }
    return step;
}

} // namespace

size_t steady_length(const std::vector<double>& lines, const dual_view& samples)
{
    const size_t length = tone_bins(samples.size()) / sums_a_frame;
    size_t steady = samples.size();
    for (const double frequency : lines) {
        const std::vector<sample> means =
            mixed_means(samples.data(), samples.size(), frequency, length);
        std::vector<float> powers(means.size() / 2);
        for (size_t k = 0; k < powers.size(); ++k) {
            powers[k] = std::norm(means[2 * k]) + std::norm(means[2 * k + 1]);
        }
        if (const size_t step = first_step(powers); step < powers.size()) {
            steady = std::min(steady, (step - 1) * length);
        }
    }
    return steady;
}

std::vector<tone>
remove_tones(const std::vector<double>& lines, dual_out samples, size_t n)
{
    const size_t length = tone_bins(n) / sums_a_frame;
    const auto sum_length = static_cast<double>(length);
    std::vector<tone> tones;
    for (double frequency : lines) {
        // The path of a stronger line has taken its neighbours with it.
        const auto is_near = [&](const tone& other) {
            return std::abs(std::remainder(frequency - other.frequency, 1.0)) *
                       sum_length <
                   0.25;
        };
        if (std::any_of(tones.begin(), tones.end(), is_near)) {
            continue;
        }
        frequency +=
            rotation_of(mixed_means(samples, n, frequency, length), 1.0 / sums_a_frame) /
            sum_length;
        const std::vector<sample> means = mixed_means(samples, n, frequency, length);
        const std::vector<sample> path = local_mean(means, 2);
        if (!lasts(path)) {
            continue;
        }
        const size_t count = path.size() / 2;
        tone& steady = tones.emplace_back(tone{ frequency, {} });
        for (size_t k = 0; k < count; ++k) {
            const size_t first = k * length;
            const tone here = tone{ frequency, { -path[2 * k], -path[2 * k + 1] } }.from(
                static_cast<double>(first));
            simd::add_tone(here.amplitude,
                           2 * pi * frequency,
                           samples + first,
                           k + 1 < count ? length : n - first);
            for (size_t p = 0; p < 2; ++p) {
                steady.amplitude[p] += means[2 * k + p] / static_cast<float>(count);
            }
        }
    }
    return tones;
}

} // namespace gr::poltrack::dsp
