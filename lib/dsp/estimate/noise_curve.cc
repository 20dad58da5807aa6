// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/estimate/noise_curve.h"

#include "dsp/modem/symbol_source.h"
#include "dsp/simd/array_kernels.h"
#include "dsp/simd/fibre_kernels.h"

namespace gr::poltrack::dsp {

double decision_error(dual_in y, dual_in u, size_t n)
{
    const auto [error, bias, energy] = simd::residuals(y, u, n);
    const double scale = 1 + double{ bias } / energy;
    return (error - double{ bias } * bias / energy) / (scale * scale) /
           static_cast<double>(2 * n);
}

noise_curve::noise_curve(const constellation::sptr& format)
{
    constexpr size_t n = typical_count;
    const auto sent = typical_symbols(format);
    const auto noisy = std::make_unique<dual_buffer<n>>();
    const auto decided = std::make_unique<dual_buffer<n>>();
    std::vector<float> normal(4 * n);
    gaussian_state random(0, stream::noise);
    simd::gaussian(random, normal.data(), normal.size());
    slicer search(format);

    // From no wrong decision at all up to mostly wrong ones, 1 dB apart.
    for (int step = 0; step < 24; ++step) {
        const auto deviation =
            static_cast<float>(format->min_distance() / 12 * std::pow(10, step / 20.0));
        double noise = 0;
        for (size_t i = 0; i < 2 * n; ++i) {
            const sample added = deviation * sample(normal[2 * i], normal[2 * i + 1]);
            noisy->data()[i / n][i % n] = sent->data()[i / n][i % n] + added;
            noise += std::norm(added);
        }
        simd::decide(search, noisy->data(), decided->data(), n);
        const double error = decision_error(noisy->data(), decided->data(), n);
        d_noise.push_back(noise / (2 * n));
        d_error.push_back(std::max(error, d_error.empty() ? 0 : 1.001 * d_error.back()));
    }
}

noise_curve::reading noise_curve::at(double error) const
{
    const auto above = static_cast<size_t>(
        std::lower_bound(d_error.begin(), d_error.end() - 1, error) - d_error.begin());
    if (above == 0) {
        return { error, 1 };
    }
    const double slope =
        (d_error[above] - d_error[above - 1]) / (d_noise[above] - d_noise[above - 1]);
    return { d_noise[above - 1] + (error - d_error[above - 1]) / slope,
             std::clamp(slope, 0.2, 1.0) };
}

} // namespace gr::poltrack::dsp
