// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/framing/pilot_schedule.h"

#include <deque>

namespace gr::poltrack::dsp {

//! Something that is tagged on a symbol of the payload.
struct frame_event {
    enum class kind { start, loss };

    kind what;
    int64_t payload; //!< the symbol, counted from the start of the first frame
    int64_t frame;
};

/*!
 * Takes the pilots out of a sent stream, with zeros in the place of payload that is lost.
 * A frame that has only pilots is kept whole. Symbols are counted as they were sent, from
 * the start of the first frame.
 */
class payload_extractor
{
public:
    explicit payload_extractor(pilot_frame::sptr frame) : d_frame(std::move(frame)) {}

    //! The first symbol that has not been dealt with.
    int64_t next() const { return d_next; }

    //! How much is put out before a symbol.
    int64_t payload_before(int64_t symbol) const
    {
        return keeps_pilots() ? symbol : d_frame->payload_before(symbol);
    }

    //! The position in a frame of the first symbol that is put out.
    int64_t first_payload() const
    {
        return keeps_pilots() ? 0 : d_frame->first_payload();
    }

    //! How much payload lies from there to `end`.
    size_t payload_until(int64_t end) const;

    //! Writes that payload as it was sent. `symbols` begins at next(), and has this
    //! layout.
    void
    copy_until(int64_t end, dual_in symbols, const frame_layout& layout, dual_out out);

    //! Writes zeros in its place.
    void lose_until(int64_t end, dual_out out);

    //! The frames that have begun, and those of them that lack any payload.
    int64_t frames() const { return d_frames; }
    int64_t lost_frames() const { return d_lost_frames; }

    //! Pilots from this symbol on say nothing of the SNR.
    void measure_until(int64_t end) { d_measured_end = end; }

    //! Each polarization's SNR, from the errors of all the pilots so far.
    std::vector<double> pilot_snr_db() const;

    //! For the caller to take from, in order.
    std::deque<frame_event>& events() { return d_events; }

    //! The first symbol and the end of each stretch of payload that is not lost.
    const std::deque<std::array<int64_t, 2>>& segments() const { return d_segments; }

private:
    bool keeps_pilots() const { return d_frame->payload_length() == 0; }
    void advance(int64_t end, bool lost);

    pilot_frame::sptr d_frame;
    int64_t d_next = 0;
    int64_t d_payload = 0;
    int64_t d_frames = 0;
    int64_t d_lost_frames = 0;
    int64_t d_last_lost = -1;
    std::array<double, 2> d_pilot_errors{};
    double d_pilots = 0;
    int64_t d_measured_end = std::numeric_limits<int64_t>::max();
    std::deque<frame_event> d_events;
    std::deque<std::array<int64_t, 2>> d_segments;
};

} // namespace gr::poltrack::dsp
