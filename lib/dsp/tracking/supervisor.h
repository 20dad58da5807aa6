// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/modem/stokes.h"
#include "dsp/simd/array_kernels.h"
#include "dsp/tracking/agc.h"
#include "dsp/tracking/lock_detector.h"
#include "dsp/tracking/loop.h"

#include <deque>

namespace gr::poltrack::dsp {

struct supervisor_settings {
    std::optional<jones> initial; //!< the channel, where it is known
    bool agc = true;
    bool reacquire = true; //!< whether to converge again when there is no lock
};

//! Where a run puts its results. All but the samples may be null.
struct tracking_output {
    dual_out samples;
    dual_out decisions{};
    jones* channel = nullptr;

    tracking_output operator+(size_t n) const
    {
        return { samples + n,
                 decisions.x != nullptr ? decisions + n : dual_out{},
                 channel != nullptr ? channel + n : nullptr };
    }
};

struct lock_event {
    size_t symbol; //!< counted from the start of the call
    bool locked;
};

/*!
 * What every tracker has around its loop: level control, lock detection and stages.
 *
 * These act between frames, which are counted from the first symbol, so the output does
 * not depend on how the stream is cut.
 */
class supervisor
{
public:
    supervisor(constellation::sptr format,
               std::shared_ptr<loop> algorithm,
               const supervisor_settings& settings);

    void reset();

    //! After a gap in the input: lock must be shown anew, and is sought anew if it is
    //! not.
    void interrupt();

    /*!
     * Empties the delay line and goes on from this estimate of the channel. The loop's
     * gains, rates and noise level, the AGC's gain and the lock state stay as they are.
     */
    void resume(const jones& channel);

    //! From the next input symbol on.
    void set_format(const constellation::sptr& format);

    //! Returns the changes of lock, valid until the next call.
    const std::vector<lock_event>& process(dual_in in, tracking_output out, size_t n);

    bool locked() const { return d_lock_state == lock_state::locked; }
    size_t delay() const { return d_loop->delay(); }
    float gain() const { return d_agc.gain(); }
    jones channel() const { return inverse(d_loop->equalizer()); }

private:
    static constexpr size_t frame = simd::update_interval;

    void run(dual_in in, tracking_output out, size_t n);
    void decide(dual_in samples, dual_out decisions, size_t n);
    float demand() const;
    bool resting() const;
    void end_frame();
    bool judge_frame();
    void enter(lock_state next);
    void converge_again();

    dual_buffer<frame> d_input;
    dual_buffer<frame> d_output;
    slicer d_slicer;
    std::deque<std::pair<uint64_t, slicer>>
        d_outgoing; // earlier formats, and the output symbol that ends each
    uint64_t d_symbols = 0;
    bool d_one_format = true; // in this frame
    stokes_moments d_moments;
    std::shared_ptr<loop> d_loop;
    supervisor_settings d_settings;
    agc d_agc;
    lock_detector d_lock;
    std::vector<lock_event> d_events;
    lock_state d_lock_state = lock_state::converging;
    size_t d_elapsed = 0;  // symbols in this stage
    size_t d_position = 0; // in the frame
    size_t d_failures = 0; // blind starts since the last lock
};

} // namespace gr::poltrack::dsp
