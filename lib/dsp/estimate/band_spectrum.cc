// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/estimate/band_spectrum.h"

#include "dsp/core/fourier_transform.h"
#include "dsp/core/pauli.h"
#include "dsp/estimate/periodic_series.h"

#include <numeric>

namespace gr::poltrack::dsp {
namespace {

constexpr size_t usual_bins = 512;
constexpr size_t most_bins = 1U << 15U;
constexpr double bins_in_a_band = 64; // Fewer would blur its edges.
constexpr size_t fewest_frames = 8;
constexpr size_t most_frames = 256; // The level is then good to 5 %.

// A band ends at this share of its height above the floor.
constexpr double edge_level = 0.25;

// The highest over the lowest level that white noise shows, once smoothed.
constexpr double flat_contrast = 1.5;

// A band must be this much stronger to be preferred to the central one.
constexpr double centre_preference = 10;

} // namespace

size_t for_each_periodogram(const dual_view& samples,
                            size_t size,
                            size_t most,
                            const std::function<void(dual_in)>& take)
{
    const size_t count = std::min(samples.size() / size, most);
    const auto frame = [&](size_t index) {
        return samples.read(static_cast<int64_t>(index * (samples.size() / count)), size);
    };
    point dc{};
    for (size_t i = 0; i < 2 * count; ++i) {
        const sample* values = frame(i / 2)[i % 2];
        dc[i % 2] += std::accumulate(values, values + size, sample(0)) /
                     static_cast<float>(size * count);
    }
    const std::vector<float> window = hann_window(size);
    std::array<fourier_transform, 2> transforms;
    for (size_t i = 0; i < count; ++i) {
        for (size_t p = 0; p < 2; ++p) {
            const sample* values = frame(i)[p];
            sample* windowed = transforms[p].input(size);
            for (size_t k = 0; k < size; ++k) {
                windowed[k] = (values[k] - dc[p]) * window[k];
            }
        }
        take({ transforms[0].forward(), transforms[1].forward() });
    }
    return count;
}

band_spectrum::band_spectrum(const dual_view& samples,
                             double sps,
                             std::optional<band> channel)
    : d_channel(channel)
{
    // The valley beside a channel needs so many times the bins that its edge alone does.
    constexpr double valley_refinement = 8;
    sps = channel ? std::max(sps, valley_refinement / channel->width) : sps;
    const auto has_q = [](sample value) { return value.imag() != 0; };
    const dual_in in = samples.data();
    d_real = std::none_of(in.x, in.x + samples.size(), has_q) &&
             std::none_of(in.y, in.y + samples.size(), has_q);

    const size_t longest = std::min(most_bins, samples.size() / fewest_frames);
    size_t bins = usual_bins;
    while (bins > longest && bins > 16) {
        bins /= 2;
    }
    while (static_cast<double>(bins) < bins_in_a_band * sps && 2 * bins <= longest) {
        bins *= 2;
    }
    measure(samples, bins);
    // The median hides a band that is as narrow as a tone.
    if (d_flat && sps == 1 && bins == usual_bins && 8 * bins <= longest / 2) {
        measure(samples, 8 * bins);
    }
    while (4 * size() <= longest && occupied_bins() < bins_in_a_band) {
        measure(samples, 4 * size());
    }
}

void band_spectrum::measure(const dual_view& samples, size_t bins)
{
    d_covariance.assign(bins, {});
    const size_t most = std::max(most_frames * usual_bins / bins, most_frames / 4);
    const size_t frames = for_each_periodogram(samples, bins, most, [&](dual_in frame) {
        for (size_t bin = 0; bin < bins; ++bin) {
            const point value{ frame.x[bin], frame.y[bin] };
            d_covariance[bin] = plus(d_covariance[bin], outer(value, value));
        }
    });
    constexpr float window_power = 0.375F;
    std::vector<double> powers;
    for (jones& sum : d_covariance) {
        sum = scaled(
            sum,
            1 / (window_power * static_cast<float>(std::max<size_t>(frames, 1) * bins)));
        powers.push_back(trace(sum).real());
    }
    d_level = without_tones(powers);

    constexpr double floor_quantile = 0.03;
    std::vector<double> sorted = d_level;
    const auto low = sorted.begin() + static_cast<std::ptrdiff_t>(
                                          floor_quantile * static_cast<double>(bins));
    std::nth_element(sorted.begin(), low, sorted.end());
    d_floor = *low;

    const std::vector<double> smooth = smoothed(d_level, occupied_bins() / 16);
    const auto [lowest, highest] = std::minmax_element(smooth.begin(), smooth.end());
    d_at_zero = smooth[0] - d_floor > 2 * edge_level * (*highest - d_floor);
    d_flat = *highest <= flat_contrast * *lowest;
}

double band_spectrum::occupied_bins() const
{
    double sum = 0;
    double squares = 1e-300;
    for (const double level : d_level) {
        const double excess = std::max(level - d_floor, 0.0);
        sum += excess;
        squares += excess * excess;
    }
    return sum * sum / squares;
}

size_t band_spectrum::bin_of(double frequency) const
{
    return static_cast<size_t>(std::lround((frequency - std::floor(frequency)) *
                                           static_cast<double>(size()))) %
           size();
}

double band_spectrum::level_at(double frequency) const
{
    const double place =
        (frequency - std::floor(frequency)) * static_cast<double>(size());
    const auto below = static_cast<size_t>(place);
    const double lower = d_level[below % size()];
    return lower +
           (place - static_cast<double>(below)) * (d_level[(below + 1) % size()] - lower);
}

double band_spectrum::floor() const
{
    constexpr double below_valleys = 0.25;
    return d_channel ? below_valleys * d_floor : d_floor;
}

double band_spectrum::peak() const
{
    return *std::max_element(d_level.begin(), d_level.end());
}

std::vector<band> band_spectrum::bands(std::optional<double> near) const
{
    constexpr double alike = 0.1;
    if (d_channel) {
        return { *d_channel };
    }
    const band sharp = band_in(d_level, near);
    const band bridged = band_in(smoothed(d_level, occupied_bins() / 4), near);
    return std::abs(sharp.width / bridged.width - 1) < alike
               ? std::vector{ sharp }
               : std::vector{ sharp, bridged };
}

band band_spectrum::band_in(const std::vector<double>& level,
                            std::optional<double> near) const
{
    const size_t n = size();
    const bool negative = near.value_or(1) < 0;
    std::vector<double> excess(n);
    double sum = 1e-300;
    double squares = 0;
    for (size_t bin = 0; bin < n; ++bin) {
        const bool mirror = on_a_carrier() && (bin == 0 || (bin >= n / 2) != negative);
        excess[bin] = mirror ? 0 : std::max(level[bin] - d_floor, 0.0);
        sum += excess[bin];
        squares += excess[bin] * excess[bin];
    }
    // This is the mean height of the bands, weighted by their power.
    double height = squares / sum;
    const size_t centre = bin_of(near.value_or(0));
    if (const double nearby = smoothed(excess, occupied_bins() / 8)[centre];
        near && nearby > d_floor) {
        height = std::min(height, 2 * nearby);
    }
    const auto inside = [&](size_t bin) { return excess[bin % n] > edge_level * height; };

    // The spectrum is periodic, so the walk starts outside any band.
    size_t start = 0;
    while (start < n && inside(start)) {
        ++start;
    }
    band best{ near.value_or(0), 1 };
    double most = 0;
    for (size_t first = start, end = start; start < n && first < start + n;
         first = end + 1) {
        double power = 0;
        double preference = 1;
        for (end = first; inside(end); ++end) {
            power += excess[end % n];
            if (end % n == centre) {
                preference = near ? 1e9 : centre_preference;
            }
        }
        if (power * preference > most) {
            most = power * preference;
            best = { std::remainder(static_cast<double>(first + end - 1) /
                                        static_cast<double>(2 * n),
                                    1.0),
                     static_cast<double>(end - first) / static_cast<double>(n) };
        }
    }
    return best;
}

double band_spectrum::snr(double centre, double symbol_rate) const
{
    const double step = 1 / static_cast<double>(size());
    const auto reach = static_cast<int>(std::min(0.55 * symbol_rate, 0.5) / step);
    double excess = 0;
    for (int i = -reach; i <= reach; ++i) {
        excess += (d_level[bin_of(centre + i * step)] - d_floor) * step;
    }
    return std::max(excess, 0.0) / (d_floor * symbol_rate + 1e-300);
}

// The band is taken in eight parts. In one, DGD would make a single polarization look
// like two. In many, two that carry one pattern with a delay would look like one.
double band_spectrum::weaker_polarization(const band& signal) const
{
    constexpr size_t parts = 8;
    const auto bins = std::max(
        static_cast<size_t>(0.8 * signal.width * static_cast<double>(size()) / parts),
        size_t{ 1 });
    const size_t first = bin_of(signal.centre) + size() - parts * bins / 2;
    double weak = 0;
    double strong = 0;
    for (size_t part = 0; part < parts; ++part) {
        jones mean{};
        for (size_t i = 0; i < bins; ++i) {
            mean = plus(mean,
                        d_covariance[(first + part * bins + i) % size()],
                        1 / static_cast<float>(bins));
        }
        const double each = (trace(mean).real() - d_floor) / 2;
        const double difference = length(hermitian_parts(mean));
        weak += each - difference;
        strong += each + difference;
    }
    return strong > 0 ? std::max(weak, 0.0) / strong : 1;
}

} // namespace gr::poltrack::dsp
