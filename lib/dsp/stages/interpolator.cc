// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/stages/interpolator.h"

#include "dsp/core/dual_record.h"
#include "dsp/estimate/least_squares.h"

namespace gr::poltrack::dsp {

using bank = simd::polyphase_bank;

interpolator::interpolator(double band)
{
    // This product of length and transition width keeps the error below -52 dB.
    constexpr double length_times_transition = 2.9;
    constexpr double longest = 96;
    constexpr double regularization = 1e-9; // bounds the gain outside the band
    band = std::min(band, (1 - length_times_transition / longest) / 2);
    const size_t length =
        bank::shortest *
        static_cast<size_t>(
            std::ceil(length_times_transition / (1 - 2 * band) / bank::shortest - 1e-9));

    const auto correlation = [&](double distance) {
        const double angle = 2 * pi * band * distance;
        return angle == 0 ? 1 : std::sin(angle) / angle;
    };
    complex_vector covariance;
    for (size_t i = 0; i < length; ++i) {
        for (size_t j = 0; j < length; ++j) {
            covariance.emplace_back(
                correlation(static_cast<double>(i) - static_cast<double>(j)) +
                (i == j ? regularization : 0));
        }
    }
    const nested_least_squares system(covariance, length);
    d_bank.length = length;
    for (size_t fraction = 0; fraction < bank::fractions; ++fraction) {
        const double position = static_cast<double>(length) / 2 - 1 +
                                static_cast<double>(fraction) / bank::fractions;
        complex_vector wanted;
        for (size_t i = 0; i < length; ++i) {
            wanted.emplace_back(correlation(static_cast<double>(i) - position));
        }
        for (const auto weight : system.solve(wanted)) {
            d_bank.weights.insert(
                d_bank.weights.end(), 2, static_cast<float>(weight.real()));
        }
    }
}

void interpolator::resample(const dual_view& in,
                            double first,
                            double step,
                            dual_out out,
                            size_t n,
                            simd::phase_ramp ramp) const
{
    const auto fixed_point = [](double samples) {
        return static_cast<uint64_t>(samples * (uint64_t{ 1 } << bank::position_bits));
    };
    // The kernel rounds down, so half a fraction is added.
    first += 0.5 / bank::fractions;
    const double whole = std::floor(first);
    if (n == 0) {
        return;
    }
    const auto span =
        static_cast<size_t>(first - whole + step * static_cast<double>(n - 1));
    simd::resample(
        d_bank,
        in.read(static_cast<int64_t>(whole) + 1 - static_cast<int64_t>(d_bank.length / 2),
                span + d_bank.length),
        fixed_point(first - whole),
        fixed_point(step),
        ramp,
        out,
        n);
}

} // namespace gr::poltrack::dsp
