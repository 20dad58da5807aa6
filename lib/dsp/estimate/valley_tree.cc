// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/estimate/valley_tree.h"

#include "dsp/estimate/periodic_series.h"

#include <numeric>

namespace gr::poltrack::dsp {
namespace {

constexpr size_t fewest_valley_frames = 16;
constexpr size_t most_valley_frames = 64;
constexpr size_t most_valley_bins = 1U << 15U;

// In bins. Valleys are sought in means over the first, and over twice as many in turn.
constexpr size_t finest_scale = 4;
constexpr size_t narrowest_band = 16;

// Both sides of a valley are higher by 2.3 dB, as a logarithm, and by more standard
// deviations than lie between the extremes of noise.
constexpr double least_depth = 0.53;
constexpr double depth_over_scatter = 10;

// This leaves room for twice as many bands as a capture may have carriers.
constexpr size_t most_parts = 4 * most_carriers;

double quantile_of(std::vector<double> values, double share)
{
    const auto place = values.begin() + static_cast<std::ptrdiff_t>(
                                            share * static_cast<double>(values.size()));
    std::nth_element(values.begin(), place, values.end());
    return *place;
}

} // namespace

valley_tree::valley_tree(const dual_view& samples)
{
    size_t bins = most_valley_bins;
    while (bins > 4 * narrowest_band && bins * fewest_valley_frames > samples.size()) {
        bins /= 2;
    }
    measure(samples, bins);
    d_scatter = scatter();
    d_parts = { { 0, bins } };
    std::vector<valley> valleys{ deepest_in(d_parts[0]) };
    while (d_parts.size() < most_parts) {
        const auto deepest = std::max_element(
            valleys.begin(), valleys.end(), [](const valley& a, const valley& b) {
                return a.depth < b.depth;
            });
        const valley cut = std::exchange(*deepest, {});
        if (!(cut.depth > 1)) {
            break;
        }
        part& whole = d_parts[static_cast<size_t>(deepest - valleys.begin())];
        whole.lower = d_parts.size();
        for (const part& half :
             { part{ whole.first, cut.bin }, part{ cut.bin, whole.end } }) {
            d_parts.push_back(half);
            valleys.push_back(deepest_in(half));
        }
    }
}

void valley_tree::measure(const dual_view& samples, size_t bins)
{
    std::vector<double> levels(bins, 1e-300);
    for_each_periodogram(samples, bins, most_valley_frames, [&](dual_in frame) {
        for (size_t bin = 0; bin < bins; ++bin) {
            levels[bin] += std::norm(frame.x[bin]) + std::norm(frame.y[bin]);
        }
    });
    // The median alone would fill a narrow valley.
    const std::vector<double> medians = without_tones(levels);
    for (size_t bin = 0; bin < bins; ++bin) {
        levels[bin] = std::min(levels[bin], medians[bin]);
    }
    constexpr double floor_share = 0.01;
    const std::vector<double> smooth = smoothed(levels, 2 * finest_scale);
    d_floor = quantile_of(smooth, floor_share);
    const auto lowest = std::min_element(smooth.begin(), smooth.end()) - smooth.begin();
    d_start = static_cast<size_t>(lowest);
    std::rotate(levels.begin(), levels.begin() + lowest, levels.end());
    d_integral.assign(bins + 1, 0);
    std::partial_sum(levels.begin(), levels.end(), d_integral.begin() + 1);
}

double valley_tree::mean(double first, double end) const
{
    const auto bins = static_cast<double>(d_integral.size() - 1);
    const auto from = static_cast<size_t>(std::clamp(first, 0.0, bins - 1));
    const size_t to = std::max(static_cast<size_t>(std::clamp(end, 0.0, bins)), from + 1);
    return (d_integral[to] - d_integral[from]) / static_cast<double>(to - from) + 1e-300;
}

// Of the logarithm of a mean at the finest scale, where the signal is. It is measured,
// since a pattern that repeats scatters more than random data.
double valley_tree::scatter() const
{
    constexpr double span = 2 * finest_scale;
    constexpr double median_deviation = 0.6745;
    const auto bins = static_cast<double>(d_integral.size() - 1);
    const double usual = mean(0, bins);
    std::vector<double> steps{ 0 };
    for (size_t i = 1; static_cast<double>(i + 1) * span <= bins; ++i) {
        const double middle = static_cast<double>(i) * span;
        if (mean(middle - span, middle + span) > usual / 2) {
            steps.push_back(std::abs(
                std::log(mean(middle, middle + span) / mean(middle - span, middle))));
        }
    }
    return quantile_of(std::move(steps), 0.5) / median_deviation;
}

valley_tree::valley valley_tree::deepest_in(const part& stretch) const
{
    valley deepest;
    for (size_t scale = finest_scale; 8 * scale <= stretch.end - stretch.first;
         scale *= 2) {
        std::vector<double> sums;
        for (size_t bin = stretch.first; bin + scale <= stretch.end; bin += scale / 4) {
            sums.push_back(d_integral[bin + scale] - d_integral[bin] + 1e-300);
        }
        std::vector<double> highest_after(sums.size());
        std::partial_sum(sums.rbegin(),
                         sums.rend(),
                         highest_after.rbegin(),
                         [](double a, double b) { return std::max(a, b); });
        double highest_before = 0;
        double greatest_ratio = 1;
        size_t place = 0;
        for (size_t i = 0; i < sums.size(); ++i) {
            highest_before = std::max(highest_before, sums[i]);
            if (const double ratio = std::min(highest_before, highest_after[i]) / sums[i];
                ratio > greatest_ratio) {
                greatest_ratio = ratio;
                place = i;
            }
        }
        const double chance = depth_over_scatter * d_scatter *
                              std::sqrt(finest_scale / static_cast<double>(scale));
        if (const double depth = std::log(greatest_ratio) / std::max(least_depth, chance);
            depth > deepest.depth) {
            deepest = { stretch.first + place * (scale / 4) + scale / 2, depth };
        }
    }
    return deepest;
}

std::optional<carrier_band> valley_tree::band_of(const part& stretch) const
{
    double sum = 1e-300;
    double squares = 1e-300;
    for (size_t bin = stretch.first; bin < stretch.end; ++bin) {
        const double excess =
            std::max(d_integral[bin + 1] - d_integral[bin] - d_floor, 0.0);
        sum += excess;
        squares += excess * excess;
    }
    // These are the mean height, weighted by power, and the width that goes with it.
    const double height = squares / sum;
    constexpr double edge_smoothing = 1.0 / 128; // of that width, to either side
    const double reach = std::max(edge_smoothing * sum / height, finest_scale / 2.0);
    const auto outermost = [&](int64_t inwards, double level) {
        auto bin = static_cast<int64_t>(inwards > 0 ? stretch.first : stretch.end);
        for (size_t steps = stretch.end - stretch.first; steps > 0; --steps) {
            const auto middle = static_cast<double>(bin);
            // The margin keeps a neighbour's edge out.
            if (mean(std::max(middle - reach, static_cast<double>(stretch.first)),
                     std::min(middle + reach, static_cast<double>(stretch.end))) >
                d_floor + level) {
                break;
            }
            bin += inwards;
        }
        return static_cast<double>(bin);
    };
    constexpr double rough_level = 1.0 / 3; // of that height
    const double rough_lower = outermost(1, rough_level * height);
    const double rough_upper = outermost(-1, rough_level * height);
    const double rough = rough_upper - rough_lower;
    if (!(rough >= narrowest_band)) {
        return std::nullopt;
    }
    // A filter tilts the band, so each edge has a height of its own, just inside it.
    constexpr double near = 0.1;
    constexpr double far = 0.3;
    const double lower = outermost(
        1, (mean(rough_lower + near * rough, rough_lower + far * rough) - d_floor) / 2);
    const double upper = outermost(
        -1, (mean(rough_upper - far * rough, rough_upper - near * rough) - d_floor) / 2);
    if (!(upper - lower >= narrowest_band)) {
        return std::nullopt;
    }
    const auto bins = static_cast<double>(d_integral.size() - 1);
    const double middle = static_cast<double>(d_start) + (lower + upper - 1) / 2;
    return carrier_band{ { std::remainder(middle / bins, 1.0), (upper - lower) / bins },
                         std::max(mean(lower, upper) - d_floor, 0.0) };
}

} // namespace gr::poltrack::dsp
