// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/modem/coder.h"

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

coder::coder(constellation::sptr format, bool differential)
    : d_format(std::move(format)),
      d_differential(differential),
      d_quadrants(d_format->points_2d().size()),
      d_index_of_bits(d_quadrants.size()),
      d_bits_of_index(d_quadrants.size())
{
    std::iota(d_index_of_bits.begin(), d_index_of_bits.end(), 0);
    tabulate_turns();
    if (differential) {
        check_symmetry();
        if (d_format->separable() && d_format->carries_whole_bits()) {
            label_by_quadrant();
        }
    }
    for (uint32_t bits = 0; bits < d_index_of_bits.size(); ++bits) {
        d_bits_of_index[d_index_of_bits[bits]] = bits;
    }
}

void coder::tabulate_turns()
{
    const point_set_2d& points_2d = d_format->points_2d();
    for (uint32_t index_2d = 0; index_2d < points_2d.size(); ++index_2d) {
        for (int turns = 0; turns < 4; ++turns) {
            const auto turned =
                d_differential ? points_2d.turned(index_2d, turns * pi / 2) : index_2d;
            if (!turned) {
                reject_asymmetry();
            }
            d_turned.push_back(*turned);
            d_turned_values.push_back(points_2d[*turned]);
        }
    }
    // Of four 2D points a quarter turn apart, the one nearest 45 degrees is in quadrant
    // 0. The small tilt settles those on an axis.
    const auto leaning = [](sample value) { return value.real() + 0.99F * value.imag(); };
    for (size_t index_2d = 0; index_2d < points_2d.size(); ++index_2d) {
        uint32_t home = 0;
        for (uint32_t turns = 1; turns < 4; ++turns) {
            if (leaning(d_turned_values[4 * index_2d + turns]) >
                leaning(d_turned_values[4 * index_2d + home])) {
                home = turns;
            }
        }
        d_quadrants[index_2d] = (4 - home) % 4;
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
            indices[polarization] = d_turned[4 * indices[polarization] + 1];
            const auto turned = d_format->label_of(indices);
            if (!turned ||
                std::abs(d_format->probability(*turned) - d_format->probability(label)) >
                    1e-3 * d_format->probability(label)) {
                reject_asymmetry();
            }
        }
    }
}

// Two Gray-coded bits for the quadrant, and the rest unchanged by a quarter turn: a wrong
// quadrant then costs the next symbol one bit, no more.
void coder::label_by_quadrant()
{
    d_index_of_bits.clear();
    for (const size_t turns : { 0, 3, 1, 2 }) {
        for (size_t index_2d = 0; index_2d < d_quadrants.size(); ++index_2d) {
            if (d_quadrants[index_2d] == 0) {
                d_index_of_bits.push_back(d_turned[4 * index_2d + turns]);
            }
        }
    }
}

point coder::encode(uint32_t label, state& quadrants) const
{
    const symbol plain = d_format->symbol_of(label);
    point sent;
    for (size_t p = 0; p < 2; ++p) {
        const uint32_t index_2d = d_index_of_bits[plain[p]];
        sent[p] = d_turned_values[4 * index_2d + quadrants[p]];
        quadrants[p] = (quadrants[p] + d_quadrants[index_2d]) % 4;
    }
    return sent;
}

uint32_t coder::label_of(const symbol& data) const
{
    return d_format->label_of({ d_bits_of_index[data[0]], d_bits_of_index[data[1]] })
        .value_or(0);
}

} // namespace gr::poltrack::dsp
