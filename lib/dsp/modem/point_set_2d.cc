// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/modem/point_set_2d.h"

namespace gr::poltrack::dsp {

point_set_2d::cell point_set_2d::cell_of(sample value)
{
    return { std::lround(value.real() / tolerance),
             std::lround(value.imag() / tolerance) };
}

uint32_t point_set_2d::add(sample value)
{
    if (const auto known = find(value)) {
        return *known;
    }
    d_cells[cell_of(value)] = size();
    d_values.push_back(value);
    return size() - 1;
}

std::optional<uint32_t> point_set_2d::find(sample value) const
{
    const cell centre = cell_of(value);
    for (const long across : { 0, -1, 1 }) {
        for (const long up : { 0, -1, 1 }) {
            const auto found =
                d_cells.find({ centre.first + across, centre.second + up });
            if (found != d_cells.end()) {
                return found->second;
            }
        }
    }
    return std::nullopt;
}

std::optional<uint32_t> point_set_2d::rotated(uint32_t index_2d, double radians) const
{
    return find(d_values[index_2d] * sample(std::polar(1.0, radians)));
}

unsigned point_set_2d::symmetry() const
{
    for (unsigned order = max_symmetry; order > 1; --order) {
        uint32_t index_2d = 0;
        while (index_2d < size() && rotated(index_2d, 2 * pi / order)) {
            ++index_2d;
        }
        if (index_2d == size()) {
            return order;
        }
    }
    return 1;
}

} // namespace gr::poltrack::dsp
