// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/estimate/offset_search.h"

#include "dsp/core/fourier_transform.h"

#include <numeric>

namespace gr::poltrack::dsp {

std::optional<carrier_offset> find_carrier_offset(const std::vector<point>& symbols,
                                                  unsigned symmetry,
                                                  size_t polarizations)
{
    if (symmetry > 8) {
        return std::nullopt;
    }
    size_t size = 64;
    while (size < 2 * symbols.size()) {
        size *= 2;
    }
    fourier_transform fft;
    std::vector<sample> products(size);
    std::vector<sample> spectrum(size);
    std::vector<double> power(size);
    double weight = 1; // binomial
    // A single polarization has one product, the power of X.
    const unsigned terms = polarizations == 2 ? symmetry + 1 : 1;
    for (unsigned in_x = symmetry + 1 - terms; in_x <= symmetry; ++in_x) {
        for (size_t k = 0; k < symbols.size(); ++k) {
            products[k] = 1;
            for (unsigned factor = 0; factor < symmetry; ++factor) {
                products[k] *= symbols[k][factor < in_x ? 0 : 1];
            }
        }
        fft.forward(spectrum, products);
        for (size_t bin = 0; bin < size; ++bin) {
            power[bin] += weight * std::norm(spectrum[bin]);
        }
        weight *= static_cast<double>(symmetry - in_x) / (in_x + 1);
    }

    // Noise alone passes this in one search out of a few thousand.
    const double threshold = (2 + 17.0 / terms) *
                             std::accumulate(power.begin(), power.end(), 0.0) /
                             static_cast<double>(size);
    const auto peak =
        static_cast<size_t>(std::max_element(power.begin(), power.end()) - power.begin());
    if (!(power[peak] > threshold)) {
        return std::nullopt;
    }
    const auto rate_at = [&](size_t bin) {
        const double before = std::sqrt(power[(bin + size - 1) % size]);
        const double after = std::sqrt(power[(bin + 1) % size]);
        const double between =
            (after - before) /
            std::max(2 * (2 * std::sqrt(power[bin % size]) - before - after), 1e-30);
        return 2 * pi *
               std::remainder(
                   (static_cast<double>(bin) + std::clamp(between, -0.5, 0.5)) /
                       static_cast<double>(size),
                   1.0) /
               symmetry;
    };

    // A second carrier has a tone of its own, about as strong, and apart from the first.
    constexpr size_t least_distance = 8;
    constexpr double least_share = 0.25;
    const auto farthest = static_cast<size_t>(greatest_carrier_difference * symmetry *
                                              static_cast<double>(size));
    std::optional<size_t> second;
    double most = std::max(threshold, least_share * power[peak]);
    for (size_t distance = least_distance; polarizations == 2 && distance <= farthest;
         ++distance) {
        for (const size_t bin :
             { (peak + distance) % size, (peak + size - distance) % size }) {
            if (power[bin] > most) {
                most = power[bin];
                second = bin;
            }
        }
    }
    const double split =
        second ? std::remainder(rate_at(peak) - rate_at(*second), 2 * pi / symmetry) / 2
               : 0;
    return carrier_offset{ rate_at(peak) - split, split };
}

} // namespace gr::poltrack::dsp
