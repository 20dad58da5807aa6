// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/modem/coder.h"

#include "dsp/modem/polarizations.h"

#include <numeric>
#include <stdexcept>

namespace gr::poltrack::dsp {
namespace {

[[noreturn]] void reject_asymmetry()
{
    throw std::invalid_argument(
        "differential coding needs a format that a quarter turn of either polarization "
        "leaves unchanged, probabilities included; pass differential=False");
}

} // namespace

coder::coder(constellation::sptr format, bool differential, int64_t polarizations)
    : d_format(std::move(format)),
      d_differential(differential),
      d_polarizations(check_polarizations(*d_format, polarizations)),
      d_order(d_format->name() == "custom" ? 4 : d_format->symmetry()),
      d_sectors(d_format->points_2d().size()),
      d_index_of_bits(d_sectors.size()),
      d_bits_of_index(d_sectors.size())
{
    std::iota(d_index_of_bits.begin(), d_index_of_bits.end(), 0);
    tabulate_rotations();
    if (differential) {
        check_symmetry();
        if (d_format->separable() && d_format->carries_whole_bits()) {
            label_by_sector();
        }
    }
    for (uint32_t bits = 0; bits < d_index_of_bits.size(); ++bits) {
        d_bits_of_index[d_index_of_bits[bits]] = bits;
    }
}

void coder::tabulate_rotations()
{
    const point_set_2d& points_2d = d_format->points_2d();
    for (uint32_t index_2d = 0; index_2d < points_2d.size(); ++index_2d) {
        for (uint32_t sector = 0; sector < d_order; ++sector) {
            const auto rotated =
                d_differential ? points_2d.rotated(index_2d, 2 * pi * sector / d_order)
                               : index_2d;
            if (!rotated) {
                reject_asymmetry();
            }
            d_rotated.push_back(*rotated);
            d_rotated_values.push_back(points_2d[*rotated]);
        }
    }
    // Of the points that lie whole sectors apart, the one nearest 45 degrees is in sector
    // 0. A little less weight on Q breaks the tie between points on the axes.
    constexpr float q_weight = 0.99F;
    const auto projection = [](sample value) {
        return value.real() + q_weight * value.imag();
    };
    for (size_t index_2d = 0; index_2d < points_2d.size(); ++index_2d) {
        uint32_t to_first = 0;
        for (uint32_t sector = 1; sector < d_order; ++sector) {
            if (projection(d_rotated_values[d_order * index_2d + sector]) >
                projection(d_rotated_values[d_order * index_2d + to_first])) {
                to_first = sector;
            }
        }
        d_sectors[index_2d] = wrapped(d_order - to_first);
    }
}

void coder::check_symmetry() const
{
    // A separable format is checked whole by its first row.
    const uint32_t labels =
        d_format->separable() ? d_format->points_2d().size() : d_format->size();
    for (uint32_t label = 0; label < labels; ++label) {
        for (const size_t polarization : { 0, 1 }) {
            symbol indices = d_format->symbol_of(label);
            indices[polarization] = d_rotated[d_order * indices[polarization] + 1];
            const auto rotated = d_format->label_of(indices);
            if (!rotated ||
                std::abs(d_format->probability(*rotated) - d_format->probability(label)) >
                    constellation::probability_tolerance * d_format->probability(label)) {
                reject_asymmetry();
            }
        }
    }
}

// Gray-coded bits for the sector, and the rest unchanged by a rotation: a
// wrong sector then costs the next symbol one bit, no more.
void coder::label_by_sector()
{
    std::vector<uint32_t> sector_of_bits(d_order);
    for (uint32_t clockwise = 0; clockwise < d_order; ++clockwise) {
        sector_of_bits[clockwise ^ (clockwise >> 1U)] = wrapped(d_order - clockwise);
    }
    d_index_of_bits.clear();
    for (const size_t sector : sector_of_bits) {
        for (size_t index_2d = 0; index_2d < d_sectors.size(); ++index_2d) {
            if (d_sectors[index_2d] == 0) {
                d_index_of_bits.push_back(d_rotated[d_order * index_2d + sector]);
            }
        }
    }
}

point coder::encode(uint32_t label, state& sectors) const
{
    const symbol plain =
        d_polarizations == 2 ? d_format->symbol_of(label) : symbol{ label, label };
    point sent;
    for (size_t p = 0; p < 2; ++p) {
        const uint32_t index_2d = d_index_of_bits[plain[p]];
        sent[p] = d_rotated_values[d_order * index_2d + sectors[p]];
        sectors[p] = wrapped(sectors[p] + d_sectors[index_2d]);
    }
    return sent;
}

uint32_t coder::label_of(const symbol& data) const
{
    if (d_polarizations == 1) {
        return d_bits_of_index[data[0]];
    }
    return d_format->label_of({ d_bits_of_index[data[0]], d_bits_of_index[data[1]] })
        .value_or(0);
}

} // namespace gr::poltrack::dsp
