// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/pilots/frame_acquisition.h"
#include "dsp/pilots/payload_stream.h"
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
    double ratio() const override { return d_payload.share(); }

    bool locked() const { return d_locked; }

    const payload_stream& payload() const { return d_payload; }

    //! Cycle slips and other jumps that the pilots have undone.
    uint64_t slips() const
    {
        return d_earlier_slips + (d_schedule ? d_tracker.jumps() : 0);
    }

    //! They are NaN without lock.
    link_estimate estimate() const;

    /*!
     * Takes the oldest event among the n symbols that were popped last. Its `payload`
     * then counts from the first of those.
     */
    std::optional<frame_event> take_event(size_t n)
    {
        return d_payload.take_event(n, ready());
    }

private:
    void train(const dual_view& in) override;
    void run(const dual_view& in) override;
    size_t place_of(size_t offset, size_t n, size_t emitted) const override;

    void begin_stream();
    void follow(const frame_lock& lock);
    void track_until(const dual_view& in, int64_t position);
    void set_lock(bool locked);
    void end_lock();

    pilot_frame::sptr d_frame;
    size_t d_search_length;
    int64_t d_noticing; // the symbols within which a loss shows
    aided_tracker d_tracker;
    payload_stream d_payload;
    std::optional<pilot_schedule> d_schedule; // while there is a frame to follow
    bool d_locked = false;
    std::optional<link_estimate> d_last_estimate; // before the input ended

    // These are input positions.
    dual_history d_tracked;
    int64_t d_searched = 0; // where the schedule has its symbol 0
    int64_t d_origin = 0;   // where the tracker started
    int64_t d_fed = 0;      // the end of what it has had
    std::optional<int64_t> d_lost;
    std::optional<int64_t> d_retry;

    unsigned d_failures = 0;
    float d_failed_energy = 0;
    uint64_t d_earlier_slips = 0;
};

} // namespace gr::poltrack::dsp
