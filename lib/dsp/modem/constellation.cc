// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/modem/constellation.h"

#include "dsp/core/checks.h"

#include <algorithm>
#include <numeric>

namespace gr::poltrack::dsp {
namespace {

// These bound the tables, and the time that a block takes to build them.
constexpr int64_t max_points_2d = 4096;
constexpr int64_t max_points = 65536;
// Above 20 dB, rare points would look like impulses to the AGC. Real shaping stays below.
constexpr double max_peak_to_mean = 100;

double energy_of(sample value) { return std::norm(std::complex<double>(value)); }
double energy_of(const point& p) { return energy_of(p[0]) + energy_of(p[1]); }

uint64_t key_of(const symbol& indices)
{
    return (uint64_t{ indices[0] } << 32U) | indices[1];
}

void normalize(std::vector<double>& probabilities)
{
    for (const double probability : probabilities) {
        check_non_negative("each of probabilities", probability);
    }
    if (!probabilities.empty()) {
        const double sum = check_positive(
            "the sum of probabilities",
            std::accumulate(probabilities.begin(), probabilities.end(), 0.0));
        for (double& probability : probabilities) {
            probability /= sum;
        }
    }
}

//! The factor that brings the points to a mean energy.
template <typename Point>
float scale_to(double wanted,
               const std::vector<Point>& points,
               const std::vector<double>& probabilities)
{
    if (!probabilities.empty() && probabilities.size() != points.size()) {
        reject("the number of probabilities",
               std::to_string(points.size()),
               probabilities.size());
    }
    double mean = 0;
    double peak = 0;
    for (size_t i = 0; i < points.size(); ++i) {
        mean += energy_of(points[i]) * (probabilities.empty()
                                            ? 1 / static_cast<double>(points.size())
                                            : probabilities[i]);
        peak = std::max(peak, energy_of(points[i]));
    }
    const auto scale = static_cast<float>(std::sqrt(wanted / mean));
    if (!std::isnormal(scale)) {
        throw std::invalid_argument("format must have finite points, not all zero");
    }
    check_range("the peak-to-mean power of format, given its probabilities,",
                peak / mean,
                0.0,
                max_peak_to_mean);
    return scale;
}

//! The 2D points whose Cartesian square these 4D points are, or else nothing.
std::vector<sample> cartesian_root(const std::vector<point>& points)
{
    const auto side = static_cast<size_t>(std::lround(std::sqrt(points.size())));
    if (side < 2 || side * side != points.size()) {
        return {};
    }
    std::vector<sample> plane(side);
    for (size_t i = 0; i < points.size(); ++i) {
        plane[i % side] = points[i % side][1];
        if (points[i] != point{ points[i / side][1], plane[i % side] }) {
            return {};
        }
    }
    return plane;
}

//! Reduces one probability for each pair of 2D points to one for each 2D point.
void factorize(std::vector<double>& probabilities, size_t side)
{
    if (probabilities.size() != side * side) {
        return;
    }
    std::vector<double> marginal(side);
    for (size_t i = 0; i < probabilities.size(); ++i) {
        marginal[i % side] += probabilities[i];
    }
    for (size_t i = 0; i < probabilities.size(); ++i) {
        const double independent = marginal[i / side] * marginal[i % side];
        if (std::abs(probabilities[i] - independent) >
            constellation::probability_tolerance * independent) {
            throw std::invalid_argument("probabilities must be independent and alike in "
                                        "X and Y for a format that is the same in both");
        }
    }
    probabilities = marginal;
}

float least_distance(std::vector<point> points)
{
    // A sweep along one direction needs to compare only near neighbours. The direction is
    // arbitrary, but no lattice shares it, and its length is below 1.
    const auto along = [](const point& p) {
        return 0.81F * p[0].real() + 0.47F * p[0].imag() + 0.29F * p[1].real() +
               0.17F * p[1].imag();
    };
    std::sort(points.begin(), points.end(), [&](const point& a, const point& b) {
        return along(a) < along(b);
    });
    float least = std::numeric_limits<float>::max();
    for (auto a = points.begin(); a != points.end(); ++a) {
        for (auto b = a + 1; b != points.end() && along(*b) - along(*a) < least; ++b) {
            least = std::min(
                least,
                std::sqrt(std::norm((*a)[0] - (*b)[0]) + std::norm((*a)[1] - (*b)[1])));
        }
    }
    return least;
}

[[noreturn]] void reject_repeat(size_t index)
{
    throw std::invalid_argument("format must have distinct points, but point " +
                                std::to_string(index) + " repeats an earlier one");
}

} // namespace

constellation::constellation(const std::vector<sample>& plane,
                             std::vector<double> probabilities,
                             std::string name)
    : d_name(std::move(name)), d_probabilities(std::move(probabilities))
{
    normalize(d_probabilities);
    set_plane(plane);
}

constellation::constellation(const std::vector<point>& points,
                             std::vector<double> probabilities,
                             std::string name)
    : d_name(std::move(name)), d_probabilities(std::move(probabilities))
{
    normalize(d_probabilities);
    if (const auto plane = cartesian_root(points); !plane.empty()) {
        set_plane(plane);
    } else {
        set_points(points);
    }
}

void constellation::set_plane(const std::vector<sample>& plane)
{
    check_count("the number of 2D points in format",
                static_cast<int64_t>(plane.size()),
                2,
                max_points_2d);
    factorize(d_probabilities, plane.size());
    const float scale = scale_to(symbol_energy / 2, plane, d_probabilities);
    std::vector<point> in_x;
    for (const sample value : plane) {
        if (d_points_2d.add(value * scale) != in_x.size()) {
            reject_repeat(in_x.size());
        }
        in_x.push_back({ value * scale, 0 });
        d_peak_energy = std::max(d_peak_energy, 2 * std::norm(value * scale));
    }
    d_min_distance = least_distance(in_x);
    d_symmetry = d_points_2d.symmetry();
}

void constellation::set_points(const std::vector<point>& points)
{
    check_count("the number of 4D points in format",
                static_cast<int64_t>(points.size()),
                2,
                max_points);
    const float scale = scale_to(symbol_energy, points, d_probabilities);
    std::vector<point> normalized;
    for (const point& given : points) {
        const symbol indices{ d_points_2d.add(given[0] * scale),
                              d_points_2d.add(given[1] * scale) };
        if (!d_labels.emplace(key_of(indices), d_symbols.size()).second) {
            reject_repeat(d_symbols.size());
        }
        d_symbols.push_back(indices);
        normalized.push_back(point_of(indices));
        d_peak_energy =
            std::max(d_peak_energy, static_cast<float>(energy_of(normalized.back())));
    }
    d_min_distance = least_distance(normalized);
    d_symmetry = d_points_2d.symmetry();
}

uint32_t constellation::size() const
{
    return separable() ? d_points_2d.size() * d_points_2d.size()
                       : static_cast<uint32_t>(d_symbols.size());
}

unsigned constellation::bits_per_symbol() const
{
    return static_cast<unsigned>(std::ilogb(size()));
}

std::optional<uint32_t> constellation::label_of(const symbol& indices) const
{
    if (separable()) {
        return indices[0] * d_points_2d.size() + indices[1];
    }
    const auto found = d_labels.find(key_of(indices));
    return found == d_labels.end() ? std::nullopt : std::optional(found->second);
}

double constellation::probability(uint32_t label) const
{
    if (d_probabilities.empty()) {
        return 1.0 / size();
    }
    const symbol indices = symbol_of(label);
    return separable() ? d_probabilities[indices[0]] * d_probabilities[indices[1]]
                       : d_probabilities[label];
}

} // namespace gr::poltrack::dsp
