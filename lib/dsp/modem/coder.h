// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/modem/constellation.h"

namespace gr::poltrack::dsp {

/*!
 * Maps labels to symbols and back, with or without differential coding.
 *
 * Differential coding is per polarization: a 2D point is sent rotated by the sector of
 * the last one sent there. A zero, as in PS-QPSK, leaves that sector as it is. Sectors
 * are quadrants, but for the half planes of pm-bpsk and the octants of pm-8psk.
 *
 * The labels of a single polarization are those of the 2D points, and its symbols have
 * the same point in X and Y.
 */
class coder
{
public:
    //! The sector last used in X and in Y, counted anticlockwise.
    using state = std::array<uint32_t, 2>;

    //! Throws if differential coding is asked of a format without the symmetry for it.
    coder(constellation::sptr format, bool differential, int64_t polarizations = 2);

    const constellation& format() const { return *d_format; }
    bool differential() const { return d_differential; }
    uint32_t sectors() const { return d_order; }
    size_t polarizations() const { return d_polarizations; }

    point encode(uint32_t label, state& sectors) const;

    //! The label of a symbol that has been decoded.
    uint32_t label_of(const symbol& data) const;

    //! Undoes the rotation of one polarization's decision, and updates its sector.
    uint32_t decode(uint32_t index_2d, uint32_t& sector) const
    {
        const uint32_t data = d_rotated[d_order * index_2d + wrapped(d_order - sector)];
        sector = wrapped(sector + d_sectors[data]);
        return data;
    }

    symbol decode(const symbol& received, state& sectors) const
    {
        return { decode(received[0], sectors[0]), decode(received[1], sectors[1]) };
    }

private:
    uint32_t wrapped(uint32_t sector) const { return sector & (d_order - 1); }
    void tabulate_rotations();
    void check_symmetry() const;
    void label_by_sector();

    constellation::sptr d_format;
    bool d_differential;
    size_t d_polarizations;
    uint32_t d_order;                // the number of sectors, a power of two
    std::vector<uint32_t> d_sectors; // all zero without differential coding
    std::vector<uint32_t> d_rotated; // at d_order * index_2d + sectors of rotation
    std::vector<sample> d_rotated_values;
    std::vector<uint32_t> d_index_of_bits; // separable formats only
    std::vector<uint32_t> d_bits_of_index;
};

} // namespace gr::poltrack::dsp
