// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/stages/spectral_filter.h"

namespace gr::poltrack::dsp {
namespace {

// Margins are multiples of a 64th of the transform. A shift by a multiple of 32 bins then
// has the same phase at the start of every block.
constexpr size_t margin_parts = 64;
constexpr double shift_bins = 32;

size_t transform_size(size_t reach, double least_ratio)
{
    // Large transforms leave the cache, which costs more than a wide margin does.
    constexpr size_t largest_cached = 16384;
    constexpr double fewest_outputs = 512;
    size_t size = 1024;
    while (size < (size < largest_cached ? 8 : 4) * reach ||
           static_cast<double>(size) * least_ratio < fewest_outputs) {
        size *= 2;
    }
    return size;
}

//! The smallest size that is enough, of those that are 2 or 3 times 2^n.
size_t fast_size(double least)
{
    for (size_t power = 256;; power *= 2) {
        for (const size_t factor : { 2, 3 }) {
            if (static_cast<double>(factor * power) >= least) {
                return factor * power;
            }
        }
    }
}

size_t margin_for(size_t reach, size_t size)
{
    return (reach * margin_parts + size - 1) / size * (size / margin_parts);
}

size_t step_for(size_t size) { return 2 * size / margin_parts; }

} // namespace

spectral_filter::spectral_filter(size_t reach, double least_ratio, size_t inputs)
    : d_size(transform_size(reach, least_ratio)),
      d_margin(margin_for(reach, d_size)),
      d_output_size(fast_size(static_cast<double>(d_size) * least_ratio)),
      d_inputs(inputs),
      d_forward(d_size),
      d_backward(d_output_size)
{
}

size_t spectral_filter::least_lookahead(size_t reach, double least_ratio)
{
    const size_t size = transform_size(reach, least_ratio);
    return margin_for(reach, size) + step_for(size);
}

bool spectral_filter::has_sizes_of(const spectral_filter& other) const
{
    return d_size == other.d_size && d_margin == other.d_margin &&
           d_output_size == other.d_output_size && d_inputs == other.d_inputs;
}

size_t spectral_filter::step() const { return step_for(d_size); }

double spectral_filter::nearest_shift(double frequency) const
{
    const double step = shift_bins / static_cast<double>(d_size);
    return step * std::round(frequency / step);
}

spectral_response
spectral_filter::tabulate(double shift,
                          double band_centre,
                          double band_width,
                          const std::function<widely_linear_gain(double)>& gain) const
{
    const auto size = static_cast<double>(d_size);
    const auto half = static_cast<int64_t>(d_output_size / 2);
    const double half_width = std::min(band_width, 1.0) / 2;
    constexpr auto group = static_cast<int64_t>(simd::group_bins);
    const int64_t shift_bin = std::llround(shift * size);
    const auto bin_above = [&](double frequency) {
        const auto bin = static_cast<int64_t>(std::ceil(frequency * size)) - shift_bin;
        return std::clamp(bin, -half, half);
    };
    const int64_t lowest = bin_above(band_centre - half_width);
    const int64_t end = bin_above(band_centre + half_width);
    spectral_response response{ shift_bin / group,
                                (lowest + half) / group - half / group,
                                {} };
    for (int64_t bin = lowest; bin < end; ++bin) {
        const auto place = static_cast<size_t>(bin - response.first * group);
        response.groups.resize(place / simd::group_bins + 1);
        const auto [direct, image] = gain(static_cast<double>(bin + shift_bin) / size);
        for (size_t p = 0; p < d_inputs; ++p) {
            const size_t lane = place % simd::group_bins;
            response.groups.back().direct.set(
                p, lane, direct[p] / static_cast<float>(size));
            response.groups.back().image.set(
                p, lane, image[p] / static_cast<float>(size));
        }
    }
    return response;
}

point spectral_filter::filter(const spectral_response& response,
                              const dual_view& in,
                              const point& dc,
                              dual_out out,
                              size_t last)
{
    const size_t count = std::min(last, output_hop());
    const dual_in samples = in.read(-static_cast<int64_t>(d_margin), d_size);
    const auto [x, y] = simd::convolve(d_forward,
                                       response,
                                       d_backward,
                                       { { samples.x, samples[d_inputs - 1] },
                                         dc,
                                         out,
                                         (d_output_size + output_hop()) / 2 - count,
                                         count });
    const auto size = static_cast<float>(d_size);
    return { x / size, d_inputs == 2 ? y / size : 0 };
}

} // namespace gr::poltrack::dsp
