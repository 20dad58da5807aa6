// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/core/dual_fifo.h"
#include "dsp/framing/frame_format.h"

#include <optional>

namespace gr::poltrack::dsp {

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
