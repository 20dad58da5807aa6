// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/estimate/cyclic_spectrum.h"

#include "dsp/core/pauli.h"
#include "dsp/simd/array_kernels.h"

namespace gr::poltrack::dsp {
namespace {

// Of an edge, which is sampled at twice its width.
constexpr size_t ambiguity_length = 4096;

// Two tones correlate too, so a bin is clipped at this many standard deviations.
constexpr float tone_limit = 2.5F;

// Abrupt ends would correlate at every frequency. This share of the samples is faded.
constexpr double faded_share = 0.01;

// What is weaker than this share of the peak is not amplified further.
constexpr double whitening_range = 1e-3;

constexpr size_t fewest_bins = 32; // of an edge

constexpr size_t shape_bins = 768; // to a symbol rate
constexpr size_t rolloffs_tried = 49;

//! The power that noise exceeds in one search of a thousand, among so many cells. For
//! four pairs of inputs it has a gamma distribution of shape 4.
double detection_threshold(double cells, size_t inputs)
{
    return inputs == 2 ? 14 + 1.15 * std::log(cells) : 9 + std::log(cells);
}

//! The signed, interpolated place of the main peak within `reach` of zero. A pattern
//! repeats its peak, so the nearest one that is about as high counts.
double nearest_peak(const std::vector<float>& power, int64_t reach, int64_t around = 0)
{
    constexpr float about_as_high = 0.7F;
    const auto size = static_cast<int64_t>(power.size());
    const auto at = [&](int64_t i) { return power[((around + i) % size + size) % size]; };
    int64_t highest = 0;
    for (int64_t i = -reach; i <= reach; ++i) {
        highest = at(i) > at(highest) ? i : highest;
    }
    for (int64_t distance = 0; distance <= reach; ++distance) {
        for (const int64_t i : { distance, -distance }) {
            if (at(i) >= at(i - 1) && at(i) > at(i + 1) &&
                at(i) >= about_as_high * at(highest)) {
                return static_cast<double>(i) +
                       (at(i - 1) - at(i + 1)) /
                           (2.0 * (at(i - 1) - 2 * at(i) + at(i + 1)));
            }
        }
    }
    return static_cast<double>(highest);
}

//! Each row of `a`, from `lag` on and periodic, times the conjugate of each row of `b`.
std::vector<std::vector<sample>> cross_products(const std::vector<std::vector<sample>>& a,
                                                const std::vector<std::vector<sample>>& b,
                                                size_t n,
                                                int64_t lag = 0)
{
    std::vector<std::vector<sample>> products;
    for (const std::vector<sample>& left : a) {
        const auto size = static_cast<int64_t>(left.size());
        const auto first = static_cast<size_t>((lag % size + size) % size);
        const size_t unwrapped = std::min(n, left.size() - first);
        for (const std::vector<sample>& right : b) {
            std::vector<sample>& row = products.emplace_back(n);
            for (size_t k = 0; k < unwrapped; ++k) {
                row[k] = left[first + k] * std::conj(right[k]);
            }
            for (size_t k = unwrapped; k < n; ++k) {
                row[k] = left[k - unwrapped] * std::conj(right[k]);
            }
        }
    }
    return products;
}

//! Multiplies entry k by exp(2 pi i cycles k).
void rotate(std::vector<sample>& values, double cycles)
{
    const std::complex<double> step = std::polar(1.0, 2 * pi * cycles);
    std::complex<double> phasor = 1;
    for (sample& value : values) {
        value *= sample(phasor);
        phasor *= step;
    }
}

float median_of(std::vector<float> values)
{
    const auto middle = values.begin() + static_cast<std::ptrdiff_t>(values.size() / 2);
    std::nth_element(values.begin(), middle, values.end());
    return *middle;
}

} // namespace

cyclic_spectrum::cyclic_spectrum(const dual_view& samples,
                                 size_t inputs,
                                 const band_spectrum& spectrum)
    : d_samples(samples),
      d_inputs(inputs),
      d_size(fast_length(samples.size())),
      d_levels(d_size),
      d_weights(d_size)
{
    constexpr double least_share = 0.05;
    d_bins = bins_of(0);
    const double peak = spectrum.peak() + 1e-30;
    const double lowest = whitening_range * peak;
    for (size_t bin = 0; bin < d_size; ++bin) {
        const double level = std::max(
            spectrum.level_at(static_cast<double>(bin) / static_cast<double>(d_size)),
            lowest);
        d_levels[bin] = static_cast<float>(level / peak);
        d_weights[bin] = static_cast<float>(std::sqrt(
            std::max(1 - spectrum.floor() / level, least_share) / d_levels[bin]));
    }
    d_scale = static_cast<float>(1 / std::sqrt(peak * static_cast<double>(d_size)));
}

void cyclic_spectrum::transform(series& values, bool forward)
{
    std::copy(values.begin(), values.end(), d_fft.input(values.size()));
    std::copy_n(
        forward ? d_fft.forward() : d_fft.backward(), values.size(), values.begin());
    d_work += values.size();
}

// The sum over the pairs of inputs is the same for any rotation of the fibre.
std::vector<float>
cyclic_spectrum::energy_of_transforms(const pair_series& rows, size_t size, bool forward)
{
    std::vector<float> energies(size);
    for (const series& row : rows) {
        sample* in = d_fft.input(size);
        std::fill(std::copy(row.begin(), row.end(), in), in + size, 0);
        const sample* out = forward ? d_fft.forward() : d_fft.backward();
        for (size_t k = 0; k < size; ++k) {
            energies[k] += out[k].real() * out[k].real() + out[k].imag() * out[k].imag();
        }
        d_work += size;
    }
    return energies;
}

cyclic_spectrum::pair_series cyclic_spectrum::bins_of(double frequency_shift)
{
    const auto faded = static_cast<size_t>(faded_share * static_cast<double>(d_size));
    const dual_in in = d_samples.read(0, d_size);
    pair_series bins;
    for (size_t p = 0; p < d_inputs; ++p) {
        series& row = bins.emplace_back(in[p], in[p] + d_size);
        for (size_t k = 0; k < faded; ++k) {
            const float gain = static_cast<float>(k) / static_cast<float>(faded);
            row[k] *= gain;
            row[d_size - 1 - k] *= gain;
        }
        if (frequency_shift != 0) {
            rotate(row, frequency_shift);
        }
        transform(row);
    }
    return bins;
}

size_t cyclic_spectrum::wrapped(int64_t bin) const
{
    const auto size = static_cast<int64_t>(d_size);
    return static_cast<size_t>((bin % size + size) % size);
}

cyclic_spectrum::pair_series
cyclic_spectrum::cut(const pair_series& bins, int64_t first, size_t count) const
{
    pair_series rows(d_inputs, series(count));
    for (size_t p = 0; p < d_inputs; ++p) {
        for (size_t k = 0, bin = wrapped(first); k < count;
             ++k, bin = bin + 1 == d_size ? 0 : bin + 1) {
            const sample value = d_scale * bins[p][bin];
            const float excess = std::norm(value) * static_cast<float>(d_inputs) /
                                 (tone_limit * tone_limit * d_levels[bin]);
            rows[p][k] = excess > 1 ? value / std::sqrt(excess) : value;
        }
    }
    return rows;
}

// As a series in time that is white, across frequency and between the inputs.
cyclic_spectrum::pair_series cyclic_spectrum::edge(int64_t first, size_t count)
{
    pair_series rows = cut(d_bins, first, count);
    for (series& row : rows) {
        for (size_t k = 0; k < count; ++k) {
            row[k] *= d_weights[wrapped(first + static_cast<int64_t>(k))] /
                      std::sqrt(static_cast<float>(count));
        }
        row.resize(2 * count);
        transform(row, false);
    }
    if (d_inputs == 2) {
        const dual_out both{ rows[0].data(), rows[1].data() };
        const jones covariance = scaled(simd::outer_sum(both, both, 2 * count),
                                        0.5F / static_cast<float>(count));
        simd::transform(whitening_of(covariance, 2), both, both, 2 * count);
    }
    return rows;
}

// Lags are in the edges' samples, and offsets in cycles to one of those.
std::optional<cyclic_spectrum::ambiguity_peak>
cyclic_spectrum::ambiguity(const pair_series& upper,
                           const pair_series& lower,
                           int64_t reach,
                           double lowest,
                           double highest)
{
    constexpr size_t noise_parts = 16;
    const size_t length = std::min(ambiguity_length, upper[0].size());
    const auto size = static_cast<double>(length);
    const auto first = static_cast<int64_t>(std::floor(std::max(lowest, -0.5) * size));
    const auto last = static_cast<int64_t>(std::ceil(std::min(highest, 0.5) * size));
    const int64_t steps = reach / 2 + 1;

    std::array<std::vector<float>, noise_parts> noise;
    ambiguity_peak best{};
    float most = 0;
    for (int64_t step = -steps; step <= steps; ++step) {
        const std::vector<float> power = energy_of_transforms(
            cross_products(upper, lower, length, 2 * step), length, true);
        for (int64_t bin = first; bin <= last; ++bin) {
            if (const float value =
                    power[bin < 0 ? bin + static_cast<int64_t>(length) : bin];
                value > most) {
                most = value;
                best = { 2 * step, static_cast<double>(bin) / size, 0 };
            }
        }
        for (size_t bin = 0; step % (steps / 2 + 1) == 0 && bin < length; ++bin) {
            noise[bin * noise_parts / length].push_back(power[bin]);
        }
    }
    // The noise is greatest where the edges overlap in full. The median is blind to the
    // peak.
    float level = 1e-30F;
    for (std::vector<float>& part : noise) {
        level = std::max(level, median_of(std::move(part)));
    }
    const double gamma_median = static_cast<double>(d_inputs * d_inputs) - 0.32;
    const auto cells =
        static_cast<double>((2 * steps + 1) * std::max<int64_t>(last - first + 1, 1));
    best.margin = most / level * gamma_median - detection_threshold(cells, d_inputs);
    return best.margin > 0 ? std::optional(best) : std::nullopt;
}

std::optional<cyclic_spectrum::edge_match>
cyclic_spectrum::match_edges(const clock_region& region)
{
    const auto size = static_cast<double>(d_size);
    const double rate = std::min(region.rate, region.tolerance ? 1 : 0.95);
    const size_t count = fast_length(static_cast<size_t>(region.width * rate * size));
    if (count < fewest_bins) {
        return std::nullopt;
    }
    const auto first_of = [&](double side) {
        return std::llround((region.centre + side * rate / 2) * size -
                            static_cast<double>(count) / 2);
    };
    pair_series upper = edge(first_of(1), count);
    pair_series lower = edge(first_of(-1), count);
    const double spacing = static_cast<double>(first_of(1) - first_of(-1)) / size;
    const double step = size / static_cast<double>(2 * count);
    const auto reach = static_cast<int64_t>(
        std::min(region.greatest_delay / step, static_cast<double>(count) / 2));
    const double tolerance = region.tolerance ? *region.tolerance * rate : 1;
    const auto peak = ambiguity(upper,
                                lower,
                                reach,
                                (rate - tolerance - spacing) * step,
                                (rate + tolerance - spacing) * step);
    if (!peak) {
        return std::nullopt;
    }
    return edge_match{ std::move(upper), std::move(lower), spacing, step, reach, *peak };
}

bool cyclic_spectrum::is_plain(const clock_region& region)
{
    // It makes a false clock some ten thousand times as rare.
    constexpr double plain_margin = 11;
    const auto match = match_edges(region);
    return match && match->peak.margin > plain_margin;
}

std::optional<clock_estimate> cyclic_spectrum::find(const clock_region& region)
{
    constexpr double highest_rate = 0.995;
    auto match = match_edges(region);
    if (!match) {
        return std::nullopt;
    }
    auto& [upper, lower, spacing, step, reach, peak] = *match;
    const auto size = static_cast<double>(d_size);
    const size_t count = upper[0].size() / 2;

    // The whole length of the edges gives the rate, and that rate the delay.
    const size_t fine = 8 * count;
    const int64_t around = std::llround(peak.offset * static_cast<double>(fine));
    const std::vector<float> line = energy_of_transforms(
        cross_products(upper, lower, 2 * count, peak.lag), fine, true);
    const auto near = static_cast<int64_t>(fine / std::min(ambiguity_length, 2 * count));
    const double offset =
        (static_cast<double>(around) + nearest_peak(line, near, around)) /
        static_cast<double>(fine);
    const double rate = spacing + offset / step;
    if (!(rate * size > fewest_bins && rate < highest_rate)) {
        return std::nullopt;
    }
    for (size_t p = 0; p < d_inputs; ++p) {
        rotate(upper[p], -offset);
        transform(upper[p]);
        transform(lower[p]);
        // The product of the two spectra must stay within the range of a float.
        for (sample& value : upper[p]) {
            value /= static_cast<float>(count * count);
        }
    }
    const std::vector<float> delays =
        energy_of_transforms(cross_products(upper, lower, 2 * count), 2 * count, false);
    const clock_estimate clock =
        fit(rate, region.centre, nearest_peak(delays, reach + 2) * step);
    return clock.strength > detection_threshold(shape_bins * rolloffs_tried, d_inputs)
               ? std::optional(clock)
               : std::nullopt;
}

// Weighted least squares on the correlation against frequency, for its shape and its
// slope in turn.
clock_estimate cyclic_spectrum::fit(double rate, double centre, double delay)
{
    const auto size = static_cast<double>(d_size);
    const int64_t whole = std::llround(rate * size);
    const size_t count = std::min(shape_bins, fast_length(static_cast<size_t>(whole)));
    const size_t group = static_cast<size_t>(whole) / count;
    const int64_t first =
        std::llround((centre - rate / 2) * size - static_cast<double>(count * group) / 2);
    pair_series products =
        cross_products(cut(bins_of(static_cast<double>(whole) / size - rate),
                           first + whole,
                           count * group),
                       cut(d_bins, first, count * group),
                       count * group);
    pair_series cyclic(products.size(), series(count));
    series weights(2 * count);
    for (series& row : products) {
        rotate(row, delay / size);
    }
    for (size_t k = 0; k < count * group; ++k) {
        const int64_t bin = first + static_cast<int64_t>(k);
        const float weight =
            1 / (d_levels[wrapped(bin)] * d_levels[wrapped(bin + whole)]);
        weights[k / group] += weight;
        for (size_t pair = 0; pair < products.size(); ++pair) {
            cyclic[pair][k / group] += weight * products[pair][k];
        }
    }
    const double spacing = static_cast<double>(group) / size;
    const auto half_cosine = [&](double distance, double rolloff) {
        const double part = std::abs(distance) * spacing / (rate * rolloff);
        return part < 0.5 ? static_cast<float>(std::cos(pi * part)) : 0;
    };
    const auto unit =
        static_cast<float>(2 * count); // what a convolution by transforms adds
    transform(weights);

    clock_estimate clock{ rate, centre, usual_rolloff, delay };
    for (int round = 0; round < 2; ++round) {
        pair_series spectra = cyclic;
        for (series& row : spectra) {
            row.resize(2 * count);
            transform(row);
        }
        size_t middle = count / 2;
        clock.strength = 0;
        for (size_t i = 0; i < rolloffs_tried; ++i) {
            const double rolloff =
                0.01 * std::pow(100, static_cast<double>(i) / (rolloffs_tried - 1));
            pair_series shapes(2, series(2 * count));
            for (size_t k = 0; k < 2 * count; ++k) {
                const float value =
                    half_cosine(static_cast<double>(std::min(k, 2 * count - k)), rolloff);
                shapes[0][k] = value / unit;
                shapes[1][k] = value * value / unit;
            }
            transform(shapes[0]);
            transform(shapes[1]);
            series norms = cross_products({ weights }, { shapes[1] }, 2 * count)[0];
            transform(norms, false);
            const std::vector<float> sums = energy_of_transforms(
                cross_products(spectra, { shapes[0] }, 2 * count), 2 * count, false);
            for (size_t k = 0; k < count; ++k) {
                // Each bin has a weight of at least 1.
                const double strength = static_cast<double>(d_inputs * d_inputs) *
                                        sums[k] / std::max(norms[k].real(), 1.0F);
                if (strength > clock.strength) {
                    clock.strength = strength;
                    clock.rolloff = rolloff;
                    middle = k;
                }
            }
        }
        pair_series windowed = cyclic;
        for (series& row : windowed) {
            for (size_t k = 0; k < count; ++k) {
                row[k] *= half_cosine(
                    static_cast<double>(k) - static_cast<double>(middle), clock.rolloff);
            }
        }
        const size_t fine = 16 * count;
        const double slope = nearest_peak(energy_of_transforms(windowed, fine, false),
                                          static_cast<int64_t>(fine / 2)) /
                             static_cast<double>(fine);
        for (series& row : cyclic) {
            rotate(row, slope);
        }
        clock.delay += slope / spacing;
    }
    // This is the Cramer-Rao bound, for half a cosine whose RMS width is a quarter.
    clock.delay_error = 2 / (pi * clock.rolloff * rate * std::sqrt(2 * clock.strength));
    return clock;
}

std::optional<double> cyclic_spectrum::period_within(double shortest, double longest)
{
    if (d_echoes.empty()) {
        series power(d_size);
        for (const series& row : d_bins) {
            for (size_t bin = 0; bin < d_size; ++bin) {
                power[bin] += std::norm(d_scale * d_weights[bin] * row[bin]);
            }
        }
        d_echoes = energy_of_transforms({ power }, d_size, false);
    }
    const auto first = static_cast<std::ptrdiff_t>(shortest);
    const auto end =
        static_cast<std::ptrdiff_t>(std::min(longest, static_cast<double>(d_size) / 8));
    if (first >= end) {
        return std::nullopt;
    }
    const std::vector<float> sought(d_echoes.begin() + first, d_echoes.begin() + end);
    const auto strong = std::find_if(
        sought.begin(), sought.end(), [&](float echo) { return echo > d_echoes[0] / 4; });
    // Tones correlate at most lags, and a pattern only at its period.
    if (strong == sought.end() || median_of(sought) > d_echoes[0] / 40) {
        return std::nullopt;
    }
    return static_cast<double>(first + (strong - sought.begin()));
}

double cyclic_spectrum::likeness_to_image(const band& signal) const
{
    // An image's phase is steady over this part of the band, whatever the skew.
    constexpr int64_t parts = 16;
    const auto size = static_cast<double>(d_size);
    const int64_t first = std::llround((signal.centre - signal.width / 2) * size);
    const int64_t count = std::llround(signal.width * size / parts);
    double likeness = 0;
    for (const series& row : d_bins) {
        for (int64_t part = 0; part < parts; ++part) {
            std::complex<double> both = 0;
            std::array<double, 2> energies{};
            for (int64_t bin = first + part * count; bin < first + (part + 1) * count;
                 ++bin) {
                const std::complex<double> own = row[wrapped(bin)];
                const std::complex<double> opposite = row[wrapped(-bin)];
                both += own * opposite;
                energies = { energies[0] + std::norm(own),
                             energies[1] + std::norm(opposite) };
            }
            likeness += std::norm(both) / (energies[0] * energies[1] + 1e-300);
        }
    }
    return likeness / static_cast<double>(parts * d_bins.size());
}

std::vector<clock_estimate> cyclic_spectrum::of_pattern(const band& signal)
{
    constexpr double longest_pattern = 1400; // symbols
    const auto rough =
        period_within(shortest_pattern / signal.width, longest_pattern / signal.width);
    if (!rough) {
        return {};
    }
    double period = *rough;
    for (int count = 1; count <= 64 && 8 * count * period < static_cast<double>(d_size);
         count *= 2) {
        const int64_t place = std::llround(count * period);
        period = (static_cast<double>(place) +
                  nearest_peak(d_echoes, static_cast<int64_t>(2 / signal.width), place)) /
                 count;
    }
    const double length = std::exp2(std::round(std::log2(period * signal.width)));
    std::vector<clock_estimate> clocks;
    for (const double symbols : { length - 1, length }) {
        if (symbols < period) {
            clocks.push_back({ symbols / period, signal.centre, usual_rolloff });
        }
    }
    return clocks;
}

} // namespace gr::poltrack::dsp
