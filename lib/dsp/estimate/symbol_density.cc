// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/estimate/symbol_density.h"

#include "dsp/simd/density_kernels.h"

#include <map>

namespace gr::poltrack::dsp {
namespace {

// Both are in standard deviations of one tributary's noise.
constexpr float grid_step = 0.4F;
constexpr float noise_reach = 5;

// This share of the samples is taken to be no symbol at all, which bounds the weight of
// an outlier.
constexpr float outlier_share = 1e-4F;

// Rings are computed at the grid's step, and interpolated to this many times as many.
constexpr size_t ring_refinement = 4;

// Points that lie this many deviations apart are never confused.
constexpr double certain_distance = 7;
constexpr double ladder_step_db = 1.5;

std::vector<weighted_point> points_of(const constellation& format)
{
    std::vector<weighted_point> points;
    for (const sample value : format.points_2d().values()) {
        points.push_back({ value, 0 });
    }
    for (size_t i = 0; format.separable() && i < points.size(); ++i) {
        points[i].probability = format.probabilities().empty()
                                    ? 1 / static_cast<double>(points.size())
                                    : format.probabilities()[i];
    }
    for (uint32_t label = 0; !format.separable() && label < format.size(); ++label) {
        for (const uint32_t index : format.symbol_of(label)) {
            points[index].probability += format.probability(label) / 2;
        }
    }
    const auto unused = [](const weighted_point& entry) {
        return entry.probability < 1e-7;
    };
    points.erase(std::remove_if(points.begin(), points.end(), unused), points.end());
    return points;
}

double mean_spacing(const std::vector<weighted_point>& points)
{
    constexpr size_t most_tried = 512;
    constexpr double finest = 0.035; // It bounds the tables' size, and suits 4096-QAM.
    double sum = 0;
    double weight = 0;
    for (size_t i = 0; i < points.size(); i += points.size() / most_tried + 1) {
        float least = 4;
        for (size_t j = 0; j < points.size(); ++j) {
            least = j == i
                        ? least
                        : std::min(least, std::norm(points[i].value - points[j].value));
        }
        sum += points[i].probability * std::sqrt(least);
        weight += points[i].probability;
    }
    return std::max(sum / weight, finest);
}

//! The lowest multiple of the symmetry that has a usable tone, when each ring is
//! weighted.
unsigned best_harmonic(const std::vector<weighted_point>& points,
                       unsigned symmetry,
                       double spacing)
{
    constexpr unsigned highest = 16;
    constexpr double usable_share = 0.03;
    unsigned best = symmetry;
    double most = 0;
    for (unsigned order = symmetry; order <= highest && most < usable_share;
         order += symmetry) {
        std::map<long, std::pair<std::complex<double>, double>> rings;
        for (const auto& [value, probability] : points) {
            auto& [tone, weight] = rings[std::lround(2 * std::abs(value) / spacing)];
            tone += std::polar(value == sample(0) ? 0 : probability,
                               order * double{ std::arg(value) });
            weight += probability;
        }
        double share = 0;
        for (const auto& [radius, ring] : rings) {
            share += std::norm(ring.first) / ring.second;
        }
        if (share > most) {
            most = share;
            best = order;
        }
    }
    return best;
}

//! A place between four cells of a square grid.
struct grid_place {
    grid_place(float column, float row, size_t side)
    {
        const float last = static_cast<float>(side) - 1.001F;
        column = std::max(0.0F, std::min(column, last));
        row = std::max(0.0F, std::min(row, last));
        const auto left = static_cast<int>(column);
        const auto below = static_cast<int>(row);
        first = static_cast<size_t>(below) * side + static_cast<size_t>(left);
        across = column - static_cast<float>(left);
        up = row - static_cast<float>(below);
    }

    float
    blend(float lower_left, float lower_right, float upper_left, float upper_right) const
    {
        const float lower = lower_left + across * (lower_right - lower_left);
        return lower + up * (upper_left + across * (upper_right - upper_left) - lower);
    }

    size_t first;
    float across;
    float up;
};

} // namespace

symbol_density::symbol_density(const std::vector<weighted_point>& points,
                               double noise,
                               unsigned harmonic)
    : d_noise(static_cast<float>(noise)), d_step(grid_step * std::sqrt(d_noise / 2))
{
    for (const auto& [value, probability] : points) {
        d_extent = std::max({ d_extent, std::abs(value.real()), std::abs(value.imag()) });
    }
    const float half_side = std::ceil(d_extent / d_step + noise_reach / grid_step) + 2;
    d_extent = half_side * d_step;
    d_side = 2 * static_cast<size_t>(half_side) + 1;

    const std::vector<float> density = tabulate(points);
    differentiate(density);
    average_over_phase(density, harmonic);
    for (size_t i = 0; i < density.size(); ++i) {
        const float power = std::norm(position_of(i));
        d_cells[i][0] =
            std::max(d_cells[i][0] - log_gaussian(power), std::log(outlier_share));
        d_phase_evidence.push_back(d_cells[i][0] -
                                   ring_at(power / (1 + d_noise)).contrast);
        d_information += d_step * d_step * density[i] * d_phase_evidence.back();
    }
}

sample symbol_density::position_of(size_t index) const
{
    const size_t row = index / d_side;
    return { static_cast<float>(index % d_side) * d_step - d_extent,
             static_cast<float>(row) * d_step - d_extent };
}

float symbol_density::log_gaussian(float power) const
{
    return -power / (1 + d_noise) - std::log(static_cast<float>(pi) * (1 + d_noise));
}

std::vector<float>
symbol_density::tabulate(const std::vector<weighted_point>& points) const
{
    constexpr auto reach = static_cast<size_t>(noise_reach / grid_step) + 1;
    using profile = std::array<float, 2 * reach + 1>;
    // The Gaussian along one axis, and the first cell that it covers.
    const auto along = [&](float centre) {
        const size_t first =
            static_cast<size_t>(std::lround((centre + d_extent) / d_step)) - reach;
        profile values{};
        for (size_t i = 0; i < values.size(); ++i) {
            const float distance =
                static_cast<float>(first + i) * d_step - d_extent - centre;
            values[i] = std::exp(-distance * distance / d_noise);
        }
        return std::pair(first, values);
    };
    std::vector<float> density(d_side * d_side);
    for (size_t i = 0; i < density.size(); ++i) {
        density[i] = outlier_share * std::exp(log_gaussian(std::norm(position_of(i))));
    }
    for (const auto& [value, probability] : points) {
        const auto [left, across] = along(value.real());
        const auto [below, up] = along(value.imag());
        const auto height = static_cast<float>(probability / (pi * d_noise));
        for (size_t row = 0; row < up.size(); ++row) {
            for (size_t column = 0; column < across.size(); ++column) {
                density[(below + row) * d_side + left + column] +=
                    height * up[row] * across[column];
            }
        }
    }
    return density;
}

void symbol_density::differentiate(const std::vector<float>& density)
{
    d_cells.resize(density.size());
    for (size_t i = 0; i < density.size(); ++i) {
        d_cells[i] = { std::log(density[i] + 1e-30F), 0, 0, 0 };
    }
    for (size_t row = 1; row + 1 < d_side; ++row) {
        for (size_t i = row * d_side + 1; i + 1 < (row + 1) * d_side; ++i) {
            const float left = d_cells[i - 1][0];
            const float right = d_cells[i + 1][0];
            const float below = d_cells[i - d_side][0];
            const float above = d_cells[i + d_side][0];
            d_cells[i][1] = d_noise * (right - left) / (4 * d_step);
            d_cells[i][2] = d_noise * (above - below) / (4 * d_step);
            d_cells[i][3] = d_noise * (4 * d_cells[i][0] - left - right - below - above) /
                            (4 * d_step * d_step);
        }
    }
}

void symbol_density::average_over_phase(const std::vector<float>& density,
                                        unsigned harmonic)
{
    // Circle i has the radius of i + 1/2 steps.
    const size_t count = 3 * d_side / 4;
    std::vector<ring> coarse(count);
    for (size_t i = 0; i < count; ++i) {
        const float radius = static_cast<float>(i) + 0.5F;
        const size_t angles = 4 * i + 4 * size_t{ harmonic } + 1;
        const double spacing = 2 * pi / static_cast<double>(angles);
        const std::complex<double> step = std::polar(1.0, spacing);
        const std::complex<double> harmonic_step = std::polar(1.0, -spacing * harmonic);
        const float log_reference = log_gaussian(radius * d_step * radius * d_step);
        const float outside = outlier_share * std::exp(log_reference);
        std::complex<double> place = radius;
        std::complex<double> phasor = 1;
        std::complex<double> tone = 0;
        double sum = 1e-300;
        for (size_t angle = 0; angle < angles;
             ++angle, place *= step, phasor *= harmonic_step) {
            const float middle = d_extent / d_step;
            const grid_place at(middle + static_cast<float>(place.real()),
                                middle + static_cast<float>(place.imag()),
                                d_side);
            const float* corner = &density[at.first];
            const double value =
                std::max(std::abs(place.real()), std::abs(place.imag())) < middle
                    ? at.blend(corner[0], corner[1], corner[d_side], corner[d_side + 1])
                    : outside;
            sum += value;
            tone += value * phasor;
        }
        coarse[i].contrast =
            std::max(static_cast<float>(std::log(sum / static_cast<double>(angles))) -
                         log_reference,
                     std::log(outlier_share));
        coarse[i].harmonic = sample(tone / sum);
    }
    const float step = d_step / std::sqrt(1 + d_noise); // at a mean power of 1
    for (size_t i = 0; i + 1 < count; ++i) {
        const float inner = coarse[i - std::min<size_t>(i, 1)].contrast;
        const float outer = coarse[i + 1].contrast;
        coarse[i].weight =
            (outer - inner) / (4 * step * step * (static_cast<float>(i) + 0.5F));
        coarse[i].curvature =
            (outer + inner - 2 * coarse[i].contrast) / (4 * step * step) +
            coarse[i].weight / 2;
    }
    for (size_t i = 0; i < ring_refinement * (count - 1); ++i) {
        const float place =
            std::max((static_cast<float>(i) + 0.5F) / ring_refinement - 0.5F, 0.0F);
        const ring& a = coarse[static_cast<size_t>(place)];
        const ring& b = coarse[static_cast<size_t>(place) + 1];
        const float share = place - std::floor(place);
        d_rings.push_back({ a.contrast + share * (b.contrast - a.contrast),
                            a.weight + share * (b.weight - a.weight),
                            a.curvature + share * (b.curvature - a.curvature),
                            a.harmonic + share * (b.harmonic - a.harmonic) });
        d_ring_contrasts.push_back(d_rings.back().contrast);
    }
    d_rings_a_unit = ring_refinement / step;
    d_last_ring = static_cast<float>(d_rings.size() - 1);
}

soft_statistics
symbol_density::evaluate(const sample* y, sample gain, sample* errors, size_t n) const
{
    const simd::table_sums sums = simd::look_up(
        { d_cells[0].data(), d_side },
        { d_ring_contrasts.data(), d_ring_contrasts.size(), ring_refinement },
        y,
        gain / d_step,
        errors,
        n);
    return { sums.values[0],
             sums.values[0] - sums.radial,
             sums.squares[1] + sums.squares[2],
             sums.values[3] };
}

float symbol_density::rough_contrast(const sample* y, size_t n) const
{
    return simd::look_up_nearest(
        { d_cells[0].data(), d_side }, cell().size(), y, 1 / d_step, n);
}

float symbol_density::rough_phase_evidence(const sample* y, size_t n) const
{
    return simd::look_up_nearest(
        { d_phase_evidence.data(), d_side }, 1, y, 1 / d_step, n);
}

density_ladder::density_ladder(const constellation& format)
    : d_points(std::make_shared<std::vector<weighted_point>>(points_of(format))),
      d_spacing(mean_spacing(*d_points)),
      d_harmonic(best_harmonic(*d_points, format.symmetry(), d_spacing)),
      d_densities(std::make_shared<std::deque<std::optional<symbol_density>>>())
{
    std::complex<double> square = 0;
    std::complex<double> fourth = 0;
    for (const auto& [value, probability] : *d_points) {
        square += probability * std::complex<double>(value * value);
        fourth += probability * std::complex<double>(value * value * value * value);
        d_kurtosis += probability * std::pow(std::norm(value), 2);
    }
    d_fourth_power = std::abs(fourth);
    d_circular = std::abs(square) < 0.05;
    d_size = static_cast<size_t>(std::max(level_for_noise(1), level_for_distance(2))) + 1;
}

double density_ladder::noise_at(double level) const
{
    return 2 * std::pow(d_spacing / certain_distance, 2) *
           std::pow(10, level * ladder_step_db / 10);
}

double density_ladder::level_for_noise(double noise) const
{
    return 10 * std::log10(noise / noise_at(0)) / ladder_step_db;
}

size_t density_ladder::nearest_level(double noise) const
{
    const double level = std::round(level_for_noise(noise));
    return level > 0
               ? static_cast<size_t>(std::min(level, static_cast<double>(d_size - 1)))
               : 0;
}

double density_ladder::level_for_distance(double deviations) const
{
    return level_for_noise(2 * std::pow(d_spacing / deviations, 2));
}

const symbol_density& density_ladder::operator[](size_t level) const
{
    if (level >= d_densities->size()) {
        d_densities->resize(level + 1);
    }
    std::optional<symbol_density>& density = (*d_densities)[level];
    return density ? *density
                   : density.emplace(
                         *d_points, noise_at(static_cast<double>(level)), d_harmonic);
}

} // namespace gr::poltrack::dsp
