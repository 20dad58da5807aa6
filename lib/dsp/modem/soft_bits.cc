// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/modem/soft_bits.h"

#include "dsp/core/checks.h"

namespace gr::poltrack::dsp {
namespace {

float log2_prior(double probability)
{
    // A point that is never sent still needs a finite metric.
    constexpr double never = 1e-30;
    return static_cast<float>(std::log2(std::max(probability, never)));
}

std::vector<double> plane_priors(const constellation& format)
{
    const uint32_t size = format.points_2d().size();
    return format.probabilities().empty() ? std::vector<double>(size, 1.0 / size)
                                          : format.probabilities();
}

//! The bits of a 2D label that do not change Q, if the format is the product of what they
//! choose for I and what the others choose for Q, in position and in probability.
std::optional<uint32_t> bits_of_i(const constellation& format)
{
    const point_set_2d& plane = format.points_2d();
    const std::vector<double> priors = plane_priors(format);
    uint32_t mask = 0;
    for (uint32_t bit = 1; bit < plane.size(); bit *= 2) {
        if (std::abs(plane[bit].imag() - plane[0].imag()) < point_set_2d::tolerance) {
            mask |= bit;
        }
    }
    std::vector<double> in_i(plane.size());
    std::vector<double> in_q(plane.size());
    for (uint32_t label = 0; label < plane.size(); ++label) {
        in_i[label & mask] += priors[label];
        in_q[label & ~mask] += priors[label];
    }
    for (uint32_t label = 0; label < plane.size(); ++label) {
        const sample expected(plane[label & mask].real(), plane[label & ~mask].imag());
        const double independent = in_i[label & mask] * in_q[label & ~mask];
        if (std::abs(plane[label] - expected) > point_set_2d::tolerance ||
            std::abs(priors[label] - independent) >
                constellation::probability_tolerance * independent) {
            return std::nullopt;
        }
    }
    return mask;
}

//! The part of a separable format that the bits `mask` of a 2D label choose.
soft_bits::part plane_part(const constellation& format,
                           size_t first_tributary,
                           size_t dimensions,
                           uint32_t mask)
{
    const point_set_2d& plane = format.points_2d();
    const size_t bits = format.bits_per_symbol() / 2;
    soft_bits::part part{ first_tributary, dimensions, {}, {}, {} };
    for (size_t bit = 0; bit < bits; ++bit) {
        if ((mask >> bit & 1U) != 0) {
            part.bit_positions.push_back(first_tributary / 2 * bits + bits - 1 - bit);
        }
    }
    const std::vector<double> priors = plane_priors(format);
    std::vector<double> marginal(plane.size());
    for (uint32_t label = 0; label < plane.size(); ++label) {
        marginal[label & mask] += priors[label];
    }
    for (uint32_t label = 0; label < plane.size(); ++label) {
        if ((label & ~mask) == 0) {
            const std::array both{ plane[label].real(), plane[label].imag() };
            std::copy_n(both.begin() + first_tributary % 2,
                        dimensions,
                        std::back_inserter(part.coordinates));
            part.log2_priors.push_back(log2_prior(marginal[label]));
        }
    }
    return part;
}

soft_bits::part whole_symbol(const constellation& format)
{
    soft_bits::part part{ 0, 4, {}, {}, {} };
    for (size_t position = format.bits_per_symbol(); position > 0; --position) {
        part.bit_positions.push_back(position - 1);
    }
    for (uint32_t label = 0; label < format.size(); ++label) {
        const auto [x, y] = format[label];
        part.coordinates.insert(part.coordinates.end(),
                                { x.real(), x.imag(), y.real(), y.imag() });
        part.log2_priors.push_back(log2_prior(format.probability(label)));
    }
    return part;
}

//! The levels, if the tributaries I and Q are those of Gray-mapped 16-QAM.
std::optional<soft_bits::four_levels> levels_of_16qam(const soft_bits::part& i,
                                                      const soft_bits::part& q)
{
    using positions = std::vector<size_t>;
    if (i.bit_positions != positions{ 2, 0 } || q.bit_positions != positions{ 3, 1 }) {
        return std::nullopt;
    }
    // Only rounding may set a format apart from the closed form.
    constexpr float rounding = 1e-6F;
    constexpr std::array<float, 4> multiples{ 1, 3, -1, -3 };
    const float inner = i.coordinates[0];
    for (const soft_bits::part* part : { &i, &q }) {
        for (size_t m = 0; m < multiples.size(); ++m) {
            if (std::abs(part->coordinates[m] - multiples[m] * inner) >
                    rounding * inner ||
                std::abs(part->log2_priors[m] - i.log2_priors[m % 2]) > rounding) {
                return std::nullopt;
            }
        }
    }
    return soft_bits::four_levels{ inner, i.log2_priors[1] - i.log2_priors[0] };
}

} // namespace

soft_bits::soft_bits(const constellation& format)
    : d_bits(format.bits_per_symbol()), d_min_distance(format.min_distance())
{
    if (!format.carries_whole_bits()) {
        reject("the number of points in format", "a power of two", format.size());
    }
    if (!format.separable()) {
        d_parts.push_back(whole_symbol(format));
        return;
    }
    const uint32_t all = format.points_2d().size() - 1;
    const std::optional<uint32_t> in_i = bits_of_i(format);
    for (const size_t first : { 0, 2 }) {
        if (in_i) {
            d_parts.push_back(plane_part(format, first, 1, *in_i));
            d_parts.push_back(plane_part(format, first + 1, 1, all & ~*in_i));
        } else {
            d_parts.push_back(plane_part(format, first, 2, all));
        }
    }
    if (in_i) {
        d_16qam = levels_of_16qam(d_parts[0], d_parts[1]);
    }
}

size_t soft_bits::likelihoods() const
{
    size_t sum = 0;
    for (const part& each : d_parts) {
        sum += each.size();
    }
    return sum;
}

double entropy_of(const constellation& format)
{
    if (format.probabilities().empty()) {
        return std::log2(format.size());
    }
    double bits = 0;
    for (const double probability : format.probabilities()) {
        bits -= probability * log2_prior(probability);
    }
    return format.separable() ? 2 * bits : bits;
}

} // namespace gr::poltrack::dsp
