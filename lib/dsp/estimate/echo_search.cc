// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/estimate/echo_search.h"

namespace gr::poltrack::dsp {

namespace {

constexpr std::ptrdiff_t earliest_lag = earliest_tile * tile_length - tile_reach;
constexpr std::ptrdiff_t latest_lag = latest_tile * tile_length + tile_reach;

} // namespace

lag_correlator::lag_correlator(size_t length) : d_length(length), d_size(0)
{
    for (size_t room = length - earliest_lag; d_size < length - earliest_lag;
         room += room / 8) {
        d_size = fast_length(room);
    }
}

lag_correlator::spectrum lag_correlator::transform(const sample* series)
{
    sample* in = d_fft.input(d_size);
    std::fill(std::copy_n(series, d_length, in), in + d_size, 0);
    const sample* bins = d_fft.forward();
    return { bins, bins + d_size };
}

lag_correlator::spectrum lag_correlator::conjugated(const spectrum& bins)
{
    spectrum mirrored(bins.size());
    for (size_t bin = 0; bin < bins.size(); ++bin) {
        mirrored[bin] = std::conj(bins[bin == 0 ? 0 : bins.size() - bin]);
    }
    return mirrored;
}

lag_series
lag_correlator::correlate(const std::vector<std::array<const spectrum*, 2>>& pairs)
{
    sample* products = d_fft.input(d_size);
    std::fill_n(products, d_size, 0);
    for (const auto& [a, b] : pairs) {
        for (size_t bin = 0; bin < d_size; ++bin) {
            products[bin] += (*a)[bin] * std::conj((*b)[bin]);
        }
    }
    const sample* sums = d_fft.forward();
    const float scale = 1 / (static_cast<float>(d_size) * static_cast<float>(d_length));
    lag_series means;
    for (std::ptrdiff_t lag = earliest_lag; lag <= latest_lag; ++lag) {
        means.push_back(scale * sums[lag < 0 ? d_size + lag : lag]);
    }
    return means;
}

double tile_energy(const sample* values)
{
    double sum = 0;
    for (std::ptrdiff_t j = 0; j < tile_length; ++j) {
        sum += std::norm(values[j]);
    }
    return sum;
}

bool is_plain_tile(const sample* correlations, double chance)
{
    // Chance passes this in one tile of a thousand million, and an echo that does costs
    // 0.01 dB in 16,000 symbols.
    constexpr double plain_energy = 55;
    return tile_energy(correlations) > plain_energy * chance;
}

bool is_a_copy(float correlation, float tap, size_t distinct_symbols)
{
    constexpr float least_copy = 0.08F;
    constexpr float deviations = 4;
    constexpr float echo_ratio = 4;
    return correlation >
           least_copy + deviations / std::sqrt(static_cast<float>(distinct_symbols)) +
               echo_ratio * tap;
}

bool holds_a_copy(const sample* own,
                  const sample* wanted,
                  size_t distinct_symbols,
                  double unit)
{
    const auto scale = static_cast<float>(1 / (unit + 1e-30));
    for (std::ptrdiff_t j = 0; j < tile_length; ++j) {
        if (is_a_copy(scale * std::abs(own[j]),
                      scale * std::abs(wanted[j]),
                      distinct_symbols)) {
            return true;
        }
    }
    return false;
}

} // namespace gr::poltrack::dsp
