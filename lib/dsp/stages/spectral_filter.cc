// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/stages/spectral_filter.h"

#include "dsp/simd/filter_kernels.h"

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

//! The smallest size that is enough, of those that FFTW does fastest: 4, 5 or 6 times
//! 2^n.
size_t fast_size(double least)
{
    for (size_t power = 128;; power *= 2) {
        for (const size_t factor : { 4, 5, 6 }) {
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
      d_inputs(inputs)
{
}

size_t spectral_filter::least_lookahead(size_t reach, double least_ratio)
{
    const size_t size = transform_size(reach, least_ratio);
    return margin_for(reach, size) + step_for(size);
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
    spectral_response response;
    response.shift = std::llround(shift * size);
    const auto bin_above = [&](double frequency) {
        const auto bin =
            static_cast<int64_t>(std::ceil(frequency * size)) - response.shift;
        return std::clamp(bin, -half, half);
    };
    response.first = bin_above(band_centre - half_width);
    const int64_t end = bin_above(band_centre + half_width);
    for (int64_t bin = response.first; bin < end; ++bin) {
        const auto [direct, image] =
            gain(static_cast<double>(bin + response.shift) / size);
        for (size_t p = 0; p < 2; ++p) {
            response.direct[p].push_back(direct[p] / static_cast<float>(size));
            response.image[p].push_back(image[p] / static_cast<float>(size));
        }
    }
    return response;
}

void spectral_filter::weigh(const spectral_response& response,
                            size_t polarization,
                            const sample* bins)
{
    const auto wrapped = [](int64_t bin, size_t size) {
        const auto period = static_cast<int32_t>(size);
        const int32_t rest = static_cast<int32_t>(bin) % period;
        return static_cast<size_t>(rest < 0 ? rest + period : rest);
    };
    sample* out = d_backward.input(d_output_size);
    const size_t count = response.direct[polarization].size();
    // Each run ends where one of the three indices wraps round, and the bins after the
    // band are zeroed.
    for (size_t done = 0, run = 0; done < d_output_size; done += run) {
        const int64_t bin = response.first + static_cast<int64_t>(done);
        const size_t to = wrapped(bin, d_output_size);
        if (done >= count) {
            run = std::min(d_output_size - done, d_output_size - to);
            std::fill_n(reinterpret_cast<float*>(out + to), 2 * run, 0.0F);
            continue;
        }
        const size_t from = wrapped(bin + response.shift, d_size);
        const size_t mirror = wrapped(-bin - response.shift, d_size);
        run = std::min({ count - done, d_output_size - to, d_size - from, mirror + 1 });
        simd::weigh_bins(bins + from,
                         bins + mirror,
                         &response.direct[polarization][done],
                         &response.image[polarization][done],
                         out + to,
                         run);
    }
}

point spectral_filter::filter(const spectral_response& response,
                              const dual_view& in,
                              const point& dc,
                              dual_out out,
                              size_t last)
{
    const size_t count = std::min(last, output_hop());
    const dual_in samples = in.read(-static_cast<int64_t>(d_margin), d_size);
    point means{};
    for (size_t p = 0; p < d_inputs; ++p) {
        std::copy_n(samples[p], d_size, d_forward.input(d_size));
        sample* bins = d_forward.forward();
        sample& sum = bins[0];
        sum -= static_cast<float>(d_size) * dc[p];
        means[p] = sum / static_cast<float>(d_size);
        weigh(response, p, bins);
        std::copy_n(d_backward.backward() + (d_output_size + output_hop()) / 2 - count,
                    count,
                    out[p]);
    }
    if (d_inputs == 1) {
        std::fill_n(out.y, count, 0);
    }
    return means;
}

} // namespace gr::poltrack::dsp
