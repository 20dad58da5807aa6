// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/core/types.h"

#include <map>
#include <optional>

namespace gr::poltrack::dsp {

//! The distinct 2D points that one polarization can carry, in a grid for look-up.
class point_set_2d
{
public:
    //! Values closer than this are one point, since users type them to a few digits.
    static constexpr float tolerance = 2e-4F;

    //! The index of the point with this value, which is appended if it is new.
    uint32_t add(sample value);
    std::optional<uint32_t> find(sample value) const;

    //! The index of the point that a rotation takes this one to, if there is one.
    std::optional<uint32_t> rotated(uint32_t index_2d, double radians) const;

    //! The largest n for which a rotation by 2 pi / n leaves the set as it is.
    unsigned symmetry() const;

    uint32_t size() const { return static_cast<uint32_t>(d_values.size()); }
    sample operator[](uint32_t index_2d) const { return d_values[index_2d]; }
    const std::vector<sample>& values() const { return d_values; }

private:
    //! The highest order of symmetry that is looked for: that of 64-PSK.
    static constexpr unsigned max_symmetry = 64;

    using cell = std::pair<long, long>;
    static cell cell_of(sample value);

    std::vector<sample> d_values;
    std::map<cell, uint32_t> d_cells;
};

} // namespace gr::poltrack::dsp
