// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/estimate/iq_moments.h"

namespace gr::poltrack::dsp {
namespace {

iq_balance gram_schmidt(const std::array<double, 5>& moments)
{
    const double leak = moments[4] / moments[2];
    const double gain = std::sqrt(moments[2] / (moments[3] - leak * moments[4]));
    return { gain, -gain * leak };
}

} // namespace

iq_moments iq_moments::of(const sample* in, size_t n)
{
    std::array<double, 5> sums{};
    for (size_t k = 0; k < n; ++k) {
        const double i = in[k].real();
        const double q = in[k].imag();
        sums = {
            sums[0] + i, sums[1] + q, sums[2] + i * i, sums[3] + q * q, sums[4] + i * q
        };
    }
    const auto mean = [&](size_t which) { return sums[which] / static_cast<double>(n); };
    return { { mean(0),
               mean(1),
               mean(2) - mean(0) * mean(0),
               mean(3) - mean(1) * mean(1),
               mean(4) - mean(0) * mean(1) } };
}

iq_moments iq_moments::typical_of(const sample* in, size_t n)
{
    constexpr size_t block = 1024;
    constexpr double usual_spreads = 3; // interquartile ranges from the median
    const size_t blocks = std::max<size_t>(n / block, 1);
    std::vector<iq_moments> each(blocks);
    for (size_t b = 0; b < blocks; ++b) {
        each[b] = of(in + b * block, std::min(n, block));
    }
    iq_moments typical;
    for (size_t which = 0; which < typical.values.size(); ++which) {
        std::vector<double> sorted(blocks);
        std::transform(each.begin(),
                       each.end(),
                       sorted.begin(),
                       [&](const iq_moments& found) { return found.values[which]; });
        std::sort(sorted.begin(), sorted.end());
        const double reach =
            usual_spreads * (sorted[3 * blocks / 4] - sorted[blocks / 4]);
        double sum = 0;
        double count = 0;
        for (const double value : sorted) {
            if (std::abs(value - sorted[blocks / 2]) <= reach) {
                sum += value;
                count += 1;
            }
        }
        typical.values[which] = sum / count;
    }
    return typical;
}

bool iq_moments::degenerate() const
{
    constexpr double greatest_imbalance = 10;
    const double gain = gram_schmidt(values).from_q;
    return !(gain > 1 / greatest_imbalance && gain < greatest_imbalance);
}

iq_balance iq_moments::balance() const
{
    return degenerate() ? iq_balance{} : gram_schmidt(values);
}

// The correlation at whole lags is interpolated by a sinc under a cosine window.
iq_moments iq_moments::with_q_advanced(const sample* in, size_t n, double lag) const
{
    constexpr int64_t reach = 6;
    const int64_t nearest = std::llround(lag);
    const auto length = static_cast<int64_t>(n);
    iq_moments result = *this;
    result.values[4] = 0;
    for (int64_t whole = nearest - reach; whole <= nearest + reach; ++whole) {
        const double distance = pi * (static_cast<double>(whole) - lag);
        const double weight = (distance == 0 ? 1 : std::sin(distance) / distance) *
                              std::pow(std::cos(distance / (2 * reach + 2)), 2);
        double sum = 0;
        for (int64_t k = std::max<int64_t>(-whole, 0);
             k < std::min(length, length - whole);
             ++k) {
            sum += (in[k].real() - values[0]) * (in[k + whole].imag() - values[1]);
        }
        result.values[4] += weight * sum / static_cast<double>(n);
    }
    return result;
}

} // namespace gr::poltrack::dsp
