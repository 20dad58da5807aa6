// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/core/types.h"

#include <map>
#include <optional>

namespace gr::poltrack::dsp {

//! The distinct complex values, or letters, that one polarization can carry.
class alphabet
{
public:
    //! Values closer than this are one letter: constellations come typed to a few digits.
    static constexpr float tolerance = 2e-4F;

    //! The letter with this value, appended if it is new.
    uint32_t add(sample value);
    std::optional<uint32_t> find(sample value) const;

    //! The letter that this one becomes when turned by an angle, if there is one.
    std::optional<uint32_t> turned(uint32_t letter, double radians) const;

    //! The largest n, up to 64, for which a turn by 2 pi / n leaves the alphabet as it
    //! is.
    unsigned symmetry() const;

    uint32_t size() const { return static_cast<uint32_t>(d_values.size()); }
    sample operator[](uint32_t letter) const { return d_values[letter]; }
    const std::vector<sample>& values() const { return d_values; }

private:
    using cell = std::pair<long, long>;
    static cell cell_of(sample value);

    std::vector<sample> d_values;
    std::map<cell, uint32_t> d_cells;
};

} // namespace gr::poltrack::dsp
