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
 */
class frame_format
{
public:
    static constexpr size_t sync_symbols = 32;
    static constexpr size_t length_bits = 20;
    static constexpr size_t header_symbols = sync_symbols + length_bits;

    frame_format(const constellation::sptr& format, bool differential, int64_t period);

    size_t symbols() const { return header_symbols + d_period; }
    size_t capacity() const { return d_scrambler.size(); }
    const constellation::sptr& format() const { return d_slicer.shared_format(); }
    dual_in sync() const { return d_sync.data(); }

    //! Where a payload byte begins in the frame, and which byte holds a symbol's first
    //! bit.
    size_t symbol_of_byte(size_t byte) const
    {
        return header_symbols + 8 * byte / d_bits;
    }
    size_t byte_of_symbol(size_t symbol) const
    {
        return (std::max(symbol, header_symbols) - header_symbols) * d_bits / 8;
    }

    //! Takes at most capacity() bytes.
    void write(const uint8_t* bytes, size_t n, dual_out frame) const;

    //! Decodes an aligned frame into `bytes`, which has room for capacity(). Returns how
    //! many of them are payload.
    size_t read(dual_in frame, uint8_t* bytes);

private:
    size_t d_period;
    unsigned d_bits;
    coder d_coder;
    slicer d_slicer;
    dual_buffer<sync_symbols> d_sync;
    std::array<std::array<point, 2>, length_bits> d_length_points{}; // for 0 and for 1
    std::vector<uint8_t> d_scrambler;
};

} // namespace gr::poltrack::dsp
