// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/modem/constellation.h"

namespace gr::poltrack::dsp {

/*!
 * Maps labels to symbols and back, with or without differential quadrant coding.
 *
 * Differential coding is per polarization: a 2D point is sent rotated by the quadrant of
 * the last one sent there. A zero, as in PS-QPSK, leaves that quadrant as it is.
 */
class coder
{
public:
    //! The quadrant last used in X and in Y, counted anticlockwise.
    using state = std::array<uint32_t, 2>;

    //! Throws if differential coding is asked of a format without the symmetry for it.
    coder(constellation::sptr format, bool differential);

    const constellation& format() const { return *d_format; }
    bool differential() const { return d_differential; }

    point encode(uint32_t label, state& quadrants) const;

    //! The label of a symbol that has been decoded.
    uint32_t label_of(const symbol& data) const;

    //! Undoes the rotation of one polarization's decision, and updates its quadrant.
    uint32_t decode(uint32_t index_2d, uint32_t& quadrant) const
    {
        const uint32_t data = d_rotated[4 * index_2d + (4 - quadrant) % 4];
        quadrant = (quadrant + d_quadrants[data]) % 4;
        return data;
    }

    symbol decode(const symbol& received, state& quadrants) const
    {
        return { decode(received[0], quadrants[0]), decode(received[1], quadrants[1]) };
    }

private:
    void tabulate_rotations();
    void check_symmetry() const;
    void label_by_quadrant();

    constellation::sptr d_format;
    bool d_differential;
    std::vector<uint32_t> d_quadrants; // all zero without differential coding
    std::vector<uint32_t> d_rotated;   // at 4 * index_2d + quadrants of rotation
    std::vector<sample> d_rotated_values;
    std::vector<uint32_t> d_index_of_bits; // separable formats only
    std::vector<uint32_t> d_bits_of_index;
};

} // namespace gr::poltrack::dsp
