// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/framing/payload_extractor.h"
#include "dsp/pilots/layout_trial.h"

#include <functional>

namespace gr::poltrack::dsp {

/*!
 * From tracked symbols with their pilots to the payload as it was sent, from the start of
 * a frame. The frames count on across a loss of lock, and zeros keep the place of what is
 * missing. Positions count the tracked symbols.
 */
class payload_stream
{
public:
    //! Where the payload goes.
    struct sink {
        std::function<dual_out(size_t)> emit; //!< gives room for so many symbols
        std::function<void()> begin_lock;     //!< comes before symbols that are not lost
    };

    //! With `partial_frame`, the first frame may lack its beginning.
    payload_stream(pilot_frame::sptr frame, bool partial_frame, sink output);

    //! A new stream begins at this position.
    void restart(int64_t position);

    //! An unknown number of symbols is missing before the next lock.
    void note_gap() { d_after_gap = true; }

    //! The frame has been found in symbols that begin at this position.
    void follow(const frame_lock& lock, int64_t position);

    //! Puts out the payload of the tracked symbols before a position, and forgets them.
    void copy_until(int64_t position, dual_history& tracked);

    //! The symbols from this position on lack a part of their pulses, until follow().
    void cut_at(int64_t position)
    {
        d_extractor.measure_until(position + std::min(d_shifts[0], d_shifts[1]));
    }

    //! There is no lock before this position. With `last`, nothing follows it.
    void lose_until(int64_t position, bool last);

    //! How much of the stream's payload lies before a position.
    int64_t payload_before(int64_t position) const;

    //! The same if the pilots were spread evenly.
    double even_payload_before(int64_t position) const;

    //! The share of the symbols that is put out.
    double share() const;

    //! Of the present stream. Its payload is counted from its first frame.
    const payload_extractor& extractor() const { return d_extractor; }

    //! As it was last found, if it has been.
    const std::optional<frame_layout>& layout() const { return d_layout; }

    //! Where the first frame starts in X, counted from the stream's first position.
    std::optional<int64_t> frame_start() const { return d_frame_start; }

    //! How much payload the present stream has had.
    int64_t emitted() const { return d_emitted - d_stream_start; }

    //! Forgets the events of all but the last `waiting` symbols.
    void forget_events(size_t waiting);

    /*!
     * Takes the oldest event among the n symbols before the last `waiting`. Its `payload`
     * then counts from the first of those.
     */
    std::optional<frame_event> take_event(size_t n, size_t waiting);

private:
    dual_out room_until(int64_t symbol);
    void collect_events();

    pilot_frame::sptr d_frame;
    bool d_partial_frame;
    sink d_output;
    payload_extractor d_extractor;
    std::optional<frame_layout> d_layout;
    int64_t d_first_position = 0; // of the stream
    int64_t d_trusted = 0;        // the position from which the tracked symbols count

    // For each sent polarization, a position plus this is the symbol as it was sent.
    std::array<int64_t, 2> d_shifts{};
    bool d_after_gap = false;
    std::optional<int64_t> d_frame_start;

    int64_t d_emitted = 0;      // over all streams
    int64_t d_stream_start = 0; // as that counts
    std::deque<frame_event> d_events;
};

} // namespace gr::poltrack::dsp
