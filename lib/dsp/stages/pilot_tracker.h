// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/framing/payload_extractor.h"
#include "dsp/pilots/frame_acquisition.h"
#include "dsp/stages/stream_stage.h"

namespace gr::poltrack::dsp {

/*!
 * From symbols at any rotation to the payload as it was sent, from the start of a frame.
 *
 * It finds the frame in the opening of the stream, and tracks far enough ahead of its
 * output to have noticed a loss of the frame. It then searches again from there, and
 * zeros keep the place of what is missing.
 */
class pilot_tracker : public stream_stage
{
public:
    //! With `partial_frame`, the first frame may lack its beginning.
    pilot_tracker(const constellation::sptr& format,
                  pilot_frame::sptr frame,
                  bool partial_frame);

    void reset() override;
    double ratio() const override;

    bool locked() const { return d_locked; }

    //! Of the present stream. Its payload is counted from its first frame.
    const payload_extractor& payload() const { return d_payload; }

    //! Cycle slips and other jumps that the pilots have undone.
    uint64_t slips() const
    {
        return d_earlier_slips + (d_schedule ? d_tracker.jumps() : 0);
    }

    //! As it was last found, if it has been.
    const std::optional<frame_layout>& layout() const { return d_layout; }

    //! Where the first frame starts in X, counted from the stream's first input.
    std::optional<int64_t> frame_start() const { return d_frame_start; }

    //! They are NaN without lock.
    link_estimate estimate() const;

    /*!
     * Takes the oldest event among the n symbols that were popped last. Its `payload`
     * then counts from the first of those.
     */
    std::optional<frame_event> take_event(size_t n);

private:
    void train(dual_in in, size_t n) override;
    void run(dual_in in, size_t n) override;
    size_t place_of(size_t offset, size_t n, size_t emitted) const override;

    void begin_stream();
    void follow(const frame_lock& lock);
    void track_until(dual_in in, int64_t position);
    void emit_tracked(int64_t position);
    void emit_lost(int64_t symbol);
    void set_lock(bool locked);
    void end_lock();
    dual_out emit_payload(int64_t symbol);

    pilot_frame::sptr d_frame;
    bool d_partial_frame;
    size_t d_search_length;
    int64_t d_noticing; // the symbols within which a loss shows
    aided_tracker d_tracker;
    payload_extractor d_payload;
    std::optional<frame_layout> d_layout;
    std::optional<pilot_schedule> d_schedule; // while there is a frame to follow
    bool d_locked = false;
    std::optional<link_estimate> d_last_estimate; // before the input ended

    // These are input positions.
    dual_history d_tracked;
    int64_t d_first_input = 0; // of the stream
    int64_t d_searched = 0;    // where the schedule has its symbol 0
    int64_t d_origin = 0;      // where the tracker started
    int64_t d_trusted = 0;     // where its output starts to count
    int64_t d_fed = 0;         // the end of what it has had
    std::optional<int64_t> d_lost;
    std::optional<int64_t> d_retry;

    // For each sent polarization, an input position plus this is the symbol as it was
    // sent.
    std::array<int64_t, 2> d_shifts{};
    bool d_after_gap = false;
    std::optional<int64_t> d_frame_start;

    unsigned d_failures = 0;
    float d_failed_energy = 0;
    uint64_t d_earlier_slips = 0;
    int64_t d_emitted = 0;      // over all streams
    int64_t d_stream_start = 0; // as that counts
    std::deque<frame_event> d_events;
};

} // namespace gr::poltrack::dsp
