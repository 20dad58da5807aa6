// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/core/dual_view.h"
#include "dsp/equalizer/receiver_design.h"
#include "dsp/estimate/echo_search.h"
#include "dsp/simd/filter_kernels.h"
#include <functional>

namespace gr::poltrack::dsp {

/*!
 * Undoes the echoes that a transmitter adds, beyond the reach of the butterfly and of the
 * image canceller. Like the image, they stand still only where the carrier has been
 * removed. Each polarization gets tiles of taps on its own symbols, and for an echo in
 * one tributary on their conjugates too.
 */
class echo_canceller
{
public:
    struct tile {
        std::ptrdiff_t index;
        bool image;
        std::array<point, tile_length> taps{};

        std::ptrdiff_t lag() const { return index * tile_length; }
    };

    //! A tile reads this many symbols before those that it makes, and this many in all.
    static constexpr size_t window_lead = tile_reach;
    static constexpr size_t window_size = simd::fir_window::outputs + 2 * tile_reach;

    //! Whether the tile lies beyond the other filters, can be told from the signal, and
    //! needs no wait that the receiver may not have.
    static bool may_have(const receiver_design& design, std::ptrdiff_t index, bool image);

    bool active() const { return !d_tiles.empty(); }
    const std::vector<tile>& tiles() const { return d_tiles; }
    bool has(std::ptrdiff_t index, bool image) const;
    //! Its taps are added to those of the same tile, if it has that.
    void add_tile(const tile& more);
    //! How many symbols it reads before a block, and after it.
    int64_t history() const;
    int64_t lookahead() const;

    //! Writes the window_size symbols from `first` on, counted from the block's start.
    using reader = std::function<void(int64_t first, dual_out window)>;
    //! From symbols that begin at the block, and are zero beyond their margins.
    static reader reader_of(const dual_view& symbols);

    //! Adds to one block what cancels its echoes.
    void add(const reader& read, dual_out block);
    //! Takes a share `step` of the Newton step from a block's errors, at a slope of 1.
    //! Each tile's phase also takes the share `turning` of its own step, since an echo
    //! that the carrier's drift turns may have been taken for the transmitter's.
    void learn(const reader& read, dual_in errors, float step, float turning = 0);

    //! For symbols that are swapped, and then each multiplied by a phasor.
    void rearrange(bool swap, const point& phasors);

private:
    void load(const reader& read, const tile& one);

    std::vector<tile> d_tiles;
    simd::fir_window d_window{ tile_reach, 1 };
};

} // namespace gr::poltrack::dsp
