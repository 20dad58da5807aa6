// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/modem/coder.h"
#include "dsp/modem/slicer.h"

namespace gr::poltrack::dsp {

/*!
 * A frame is a header and a fixed number of payload symbols, all points of the format.
 *
 * The header is a 32-symbol sync word and a 20-symbol length field, which gives the
 * number of payload bytes at one bit a symbol. An additive scrambler whitens the payload,
 * since blind tracking needs all points equally often. Differential coding starts afresh
 * in each frame.
 *
 * A single polarization sends X and Y of each header symbol in turn, so that its header
 * is twice as long and as sure. All its symbols have the same point in X and Y.
 */
class frame_format
{
public:
    frame_format(const constellation::sptr& format,
                 bool differential,
                 int64_t period,
                 int64_t polarizations);

    size_t polarizations() const { return d_coder.polarizations(); }
    size_t sync_symbols() const { return sync_points * 2 / polarizations(); }

    size_t symbols() const { return header_symbols() + d_period; }
    size_t capacity() const { return d_scrambler.size(); }
    const constellation::sptr& format() const { return d_slicer.shared_format(); }
    dual_in sync() const { return d_sync.data(); }

    //! Where a payload byte begins in the frame, and which byte holds a symbol's first
    //! bit.
    size_t symbol_of_byte(size_t byte) const
    {
        return header_symbols() + 8 * byte / d_bits;
    }
    size_t byte_of_symbol(size_t symbol) const
    {
        return (std::max(symbol, header_symbols()) - header_symbols()) * d_bits / 8;
    }

    //! Takes at most capacity() bytes.
    void write(const uint8_t* bytes, size_t n, dual_out frame) const;

    //! Decodes an aligned frame into `bytes`, which has room for capacity(). Returns how
    //! many of them are payload.
    size_t read(dual_in frame, uint8_t* bytes);

private:
    // These count the header's 4D points.
    static constexpr size_t sync_points = 32;
    static constexpr size_t length_bits = 20;

    size_t header_symbols() const
    {
        return (sync_points + length_bits) * 2 / polarizations();
    }
    void put_header_point(size_t index, const point& value, dual_out frame) const;
    point header_point(size_t index, dual_in frame) const;

    size_t d_period;
    coder d_coder;
    unsigned d_bits;
    slicer d_slicer;
    dual_buffer<2 * sync_points> d_sync;
    std::array<std::array<point, 2>, length_bits> d_length_points{}; // for 0 and for 1
    std::vector<uint8_t> d_scrambler;
};

} // namespace gr::poltrack::dsp
