// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/modem/soft_slicer.h"

namespace gr::poltrack::dsp {
namespace {

// A point that is never sent counts as this rare, so that every sum has a largest term.
constexpr double least_probability = 1e-30;

// Shaping is Maxwell-Boltzmann if no probability is further from it, in nepers.
constexpr double shaping_tolerance = 0.05;

// Listing the neighbours of every point takes the square of their number. Larger formats
// get hard decisions.
constexpr uint32_t most_listed_points = 4096;

// The median spacing is taken over this many points.
constexpr size_t spacing_sample = 63;

float squared_separation(const point& a, const point& b)
{
    return std::norm(a[0] - b[0]) + std::norm(a[1] - b[1]);
}

} // namespace

soft_slicer::soft_slicer(constellation::sptr format)
    : d_slicer(std::move(format)), d_spacing(d_slicer.spacing())
{
    const slicer::shape shape = d_slicer.kind();
    if (shape == slicer::shape::switched_qpsk && this->format().probabilities().empty()) {
        d_kind = method::switched_qpsk;
        return;
    }
    if ((shape == slicer::shape::square_qam || shape == slicer::shape::cross_qam) &&
        fit_shaping()) {
        d_kind = method::grid;
        return;
    }
    if (dimensions() == 2 && point_count() <= few_points) {
        d_kind = method::all_points;
    }
    d_spacing = median_spacing();
    d_neighbours.resize(point_count());
}

uint32_t soft_slicer::point_count() const
{
    return dimensions() == 2 ? format().points_2d().size() : format().size();
}

point soft_slicer::point_at(uint32_t index) const
{
    return dimensions() == 2 ? point{ format().points_2d()[index], 0 } : format()[index];
}

double soft_slicer::probability_at(uint32_t index) const
{
    const std::vector<double>& given = format().probabilities();
    return given.empty() ? 1.0 / point_count()
                         : std::max(given[index], least_probability);
}

float soft_slicer::median_spacing() const
{
    std::vector<float> squares;
    double cumulative = 0;
    for (uint32_t index = 0; index < point_count(); ++index) {
        cumulative += probability_at(index);
        const auto due = static_cast<size_t>(std::lround(cumulative * spacing_sample));
        if (due > squares.size()) {
            float least = std::numeric_limits<float>::max();
            for (uint32_t other = 0; other < point_count(); ++other) {
                if (other != index) {
                    least = std::min(
                        least, squared_separation(point_at(index), point_at(other)));
                }
            }
            squares.resize(due, least);
        }
    }
    std::sort(squares.begin(), squares.end());
    return std::sqrt(squares[squares.size() / 2]);
}

bool soft_slicer::fit_shaping()
{
    const std::vector<sample>& values = format().points_2d().values();
    const auto [inner, outer] =
        std::minmax_element(values.begin(), values.end(), [](sample a, sample b) {
            return std::norm(a) < std::norm(b);
        });
    const auto log_probability = [&](auto at) {
        return std::log(probability_at(static_cast<uint32_t>(at - values.begin())));
    };
    // QPSK has one energy, and so no shaping.
    const double span = std::norm(*outer) - std::norm(*inner);
    const double shaping = span > d_spacing * d_spacing
                               ? (log_probability(inner) - log_probability(outer)) / span
                               : 0;
    for (auto at = values.begin(); at != values.end(); ++at) {
        const double expected = std::max(
            log_probability(inner) - shaping * (std::norm(*at) - std::norm(*inner)),
            std::log(least_probability));
        if (std::abs(log_probability(at) - expected) > shaping_tolerance) {
            return false;
        }
    }
    d_shaping = static_cast<float>(shaping);
    return shaping >= 0;
}

void soft_slicer::list_neighbours(uint32_t index)
{
    std::vector<std::pair<float, uint32_t>> nearest{ { 0.0F, index } };
    for (uint32_t other = 0; point_count() <= most_listed_points && other < point_count();
         ++other) {
        if (other != index) {
            nearest.emplace_back(squared_separation(point_at(index), point_at(other)),
                                 other);
        }
    }
    const size_t columns = neighbour_count();
    const size_t count = std::min(columns, nearest.size());
    std::partial_sort(nearest.begin(),
                      nearest.begin() + static_cast<std::ptrdiff_t>(count),
                      nearest.end());

    std::vector<float>& rows = d_neighbours[index];
    rows.resize((dimensions() + 1) * columns);
    for (size_t column = 0; column < columns; ++column) {
        // Spare columns repeat the point itself, with no weight.
        const uint32_t other = column < count ? nearest[column].second : index;
        const auto [x, y] = point_at(other);
        const std::array<float, 4> coordinates{ x.real(), x.imag(), y.real(), y.imag() };
        for (size_t row = 0; row < dimensions(); ++row) {
            rows[row * columns + column] = coordinates[row];
        }
        rows[dimensions() * columns + column] = static_cast<float>(
            std::log(probability_at(other) * (column < count ? 1 : least_probability)));
    }
}

} // namespace gr::poltrack::dsp
