// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/core/types.h"

#include <map>
#include <optional>

namespace gr::poltrack::dsp {

//! The distinct complex values, or 2D points, that one polarization can carry.
class point_set_2d
{
public:
    //! Values closer than this are one 2D point: constellations come typed to a few
    //! digits.
    static constexpr float tolerance = 2e-4F;

    //! The 2D point with this value, appended if it is new.
    uint32_t add(sample value);
    std::optional<uint32_t> find(sample value) const;

    //! The 2D point that this one becomes when turned by an angle, if there is one.
    std::optional<uint32_t> turned(uint32_t index_2d, double radians) const;

    //! The largest n, up to 64, for which a turn by 2 pi / n leaves the set of 2D points
    //! as it is.
    unsigned symmetry() const;

    uint32_t size() const { return static_cast<uint32_t>(d_values.size()); }
    sample operator[](uint32_t index_2d) const { return d_values[index_2d]; }
    const std::vector<sample>& values() const { return d_values; }

private:
    using cell = std::pair<long, long>;
    static cell cell_of(sample value);

    std::vector<sample> d_values;
    std::map<cell, uint32_t> d_cells;
};

} // namespace gr::poltrack::dsp
