// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/modem/alphabet.h"

namespace gr::poltrack::dsp {

alphabet::cell alphabet::cell_of(sample value)
{
    return { std::lround(value.real() / tolerance),
             std::lround(value.imag() / tolerance) };
}

uint32_t alphabet::add(sample value)
{
    if (const auto known = find(value)) {
        return *known;
    }
    d_cells[cell_of(value)] = size();
    d_values.push_back(value);
    return size() - 1;
}

std::optional<uint32_t> alphabet::find(sample value) const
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

std::optional<uint32_t> alphabet::turned(uint32_t letter, double radians) const
{
    return find(d_values[letter] * sample(std::polar(1.0, radians)));
}

unsigned alphabet::symmetry() const
{
    for (unsigned order = 64; order > 1; --order) {
        uint32_t letter = 0;
        while (letter < size() && turned(letter, 2 * pi / order)) {
            ++letter;
        }
        if (letter == size()) {
            return order;
        }
    }
    return 1;
}

} // namespace gr::poltrack::dsp
