// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/estimate/local_mean.h"

#include <limits>

namespace gr::poltrack::dsp {
namespace {

//! The mean about each entry, in which the entry itself has `own_weight`.
std::vector<sample> weighted_neighbours(const std::vector<sample>& series,
                                        size_t width,
                                        double memory,
                                        float own_weight)
{
    const size_t count = series.size() / width;
    const auto decay = static_cast<float>(std::exp(-1 / memory));
    std::vector<sample> means(series.size());
    std::vector<float> weights(count); // of the entries before each
    for (size_t k = 1; k < count; ++k) {
        weights[k] = decay * (weights[k - 1] + 1);
    }
    for (size_t column = 0; column < width; ++column) {
        sample sum = 0;
        for (size_t at = column; at < series.size(); at += width) {
            means[at] = sum + own_weight * series[at];
            sum = decay * (sum + series[at]);
        }
        sum = 0;
        for (size_t k = count; k-- > 0;) {
            const size_t at = k * width + column;
            means[at] =
                (means[at] + sum) / (weights[k] + weights[count - 1 - k] + own_weight);
            sum = decay * (sum + series[at]);
        }
    }
    return means;
}

struct validated_memory {
    double memory;
    double error_ratio; //!< of its predictions, over those of the longest memory

    //! In a series of so many real numbers.
    bool shows_movement(size_t numbers) const
    {
        constexpr double plain_nats = 8;
        return -std::log(error_ratio) * static_cast<double>(numbers) / 2 > plain_nats;
    }
};

validated_memory cross_validate(const std::vector<sample>& series, size_t width)
{
    constexpr double shortest_memory = 0.8;
    constexpr double memory_ratio = 1.8; // Between two candidates, it costs 1 % of error.
    const size_t count = series.size() / width;
    double best = shortest_memory;
    double least = std::numeric_limits<double>::infinity();
    double error = 0;
    for (double memory = shortest_memory;
         count > 1 && memory < 4 * static_cast<double>(count);
         memory *= memory_ratio) {
        const auto predicted = weighted_neighbours(series, width, memory, 0);
        error = 0;
        for (size_t at = 0; at < series.size(); ++at) {
            error += std::norm(series[at] - predicted[at]);
        }
        if (error < least) {
            least = error;
            best = memory;
        }
    }
    return { best, least / error };
}

} // namespace

std::vector<sample>
local_mean(const std::vector<sample>& series, size_t width, double memory)
{
    return weighted_neighbours(series, width, memory, 1);
}

std::vector<sample> local_mean(const std::vector<sample>& series, size_t width)
{
    return local_mean(series, width, cross_validate(series, width).memory);
}

std::optional<std::vector<sample>> moving_mean(const std::vector<sample>& series,
                                               size_t width)
{
    const validated_memory best = cross_validate(series, width);
    return best.shows_movement(2 * series.size())
               ? std::optional(local_mean(series, width, best.memory))
               : std::nullopt;
}

std::optional<std::vector<double>> moving_mean(const std::vector<double>& series)
{
    const std::vector<sample> values(series.begin(), series.end());
    const validated_memory best = cross_validate(values, 1);
    if (!best.shows_movement(series.size())) {
        return std::nullopt;
    }
    std::vector<double> means;
    for (const sample mean : local_mean(values, 1, best.memory)) {
        means.push_back(mean.real());
    }
    return means;
}

} // namespace gr::poltrack::dsp
