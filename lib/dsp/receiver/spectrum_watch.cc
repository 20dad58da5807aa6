// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/receiver/spectrum_watch.h"

#include "dsp/estimate/band_spectrum.h"

namespace gr::poltrack::dsp {

spectrum_watch::levels spectrum_watch::levels_of(const dual_view& samples)
{
    levels sums{};
    for_each_periodogram(samples, bands, probe / bands, [&](dual_in bins) {
        for (size_t band = 0; band < bands; ++band) {
            sums[band] += std::norm(std::complex<double>(bins.x[band])) +
                          std::norm(std::complex<double>(bins.y[band]));
        }
    });
    return sums;
}

bool spectrum_watch::differs(const dual_view& samples) const
{
    // Noise changes a band by 4.3 dB once in a million looks, and all of them by far less
    // than 1.8 dB. Bands 30 dB below the highest do not count.
    constexpr double band_ratio = 2.7;
    constexpr double total_ratio = 1.5;
    constexpr double depth = 1e-3;
    const levels now = levels_of(samples);
    const double floor =
        depth * std::max(*std::max_element(now.begin(), now.end()),
                         *std::max_element(d_known.begin(), d_known.end()));
    const auto apart = [floor](double a, double b, double ratio) {
        return std::max(a, b) + floor > ratio * (std::min(a, b) + floor);
    };
    double logarithms = 0;
    for (size_t band = 0; band < bands; ++band) {
        if (apart(now[band], d_known[band], band_ratio)) {
            return true;
        }
        logarithms += std::log((now[band] + floor) / (d_known[band] + floor));
    }
    return std::abs(logarithms) > bands * std::log(total_ratio);
}

} // namespace gr::poltrack::dsp
