// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "coder.h"
#include "slicer.h"
#include "waveform/dual_fifo.h"

#include <optional>

namespace gr::poltrack::dsp {

/*!
 * A frame is a marker and a fixed number of payload symbols, all points of the format.
 *
 * The marker is a known sequence, then the number of payload bytes, a bit a symbol. The
 * payload is scrambled, as blind tracking needs all points alike. Differential coding
 * starts afresh in each frame.
 */
class frame_format
{
public:
    static constexpr size_t sync_symbols = 32;
    static constexpr size_t length_bits = 20;
    static constexpr size_t marker_symbols = sync_symbols + length_bits;

    frame_format(const constellation::sptr& format, bool differential, int64_t period);

    size_t symbols() const { return marker_symbols + d_period; }
    size_t capacity() const { return d_scrambler.size(); }
    const constellation::sptr& format() const { return d_slicer.shared_format(); }
    dual_in sync() const { return d_sync.data(); }

    //! Where a payload byte begins in the frame, and which byte holds a symbol's first
    //! bit.
    size_t symbol_of_byte(size_t byte) const
    {
        return marker_symbols + 8 * byte / d_bits;
    }
    size_t byte_of_symbol(size_t symbol) const
    {
        return (std::max(symbol, marker_symbols) - marker_symbols) * d_bits / 8;
    }

    //! Takes at most capacity() bytes.
    void write(const uint8_t* bytes, size_t n, dual_out frame) const;

    //! From a frame that is swapped and turned back. `bytes` has room for capacity().
    //! Returns how many are payload.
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

//! Finds frames in tracked symbols, and undoes swap, rotations and slips by their
//! markers.
class frame_finder
{
public:
    frame_finder(const constellation::sptr& format, bool differential, int64_t period);

    struct frame {
        uint64_t start; //!< in symbols pushed
        size_t missed;  //!< frames just before this one, which had no marker
        std::vector<uint8_t> bytes;
    };

    void push(dual_in in, size_t n);

    //! The next frame, once it has all come in.
    std::optional<frame> next();

    const frame_format& layout() const { return d_layout; }

    //! Nothing before this symbol will be in a frame.
    uint64_t position() const { return d_position; }
    bool locked() const
    {
        return d_last && d_position <= d_last->start + d_layout.symbols();
    }
    uint64_t slips() const { return d_slips; }
    uint64_t lost_frames() const { return d_lost; }

private:
    struct marker {
        uint64_t start;
        bool swapped;
        std::array<int, 2> turns;
    };

    std::optional<marker> marker_at(size_t offset);
    frame take(const marker& found);

    frame_format d_layout;
    int d_rotations;
    dual_fifo d_input;
    std::vector<sample> d_aligned;
    uint64_t d_position = 0; // of the first symbol held
    std::optional<marker> d_last;
    bool d_expecting = false; // the next marker, one frame after the last
    uint64_t d_slips = 0;
    uint64_t d_lost = 0;
};

} // namespace gr::poltrack::dsp
