// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/simd/array_kernels.h"
#include "dsp/tracking/agc.h"
#include "dsp/tracking/level_step_watch.h"
#include "dsp/tracking/loop.h"

#include <deque>

namespace gr::poltrack::dsp {

class lock_control;

struct supervisor_settings {
    std::optional<jones> initial; //!< the channel, where it is known
    bool agc = true;
    bool reacquire = true; //!< whether to seek another estimate when there is no lock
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
 * What every tracker has around its loop: the AGC, the lock control and the decisions.
 *
 * The first two act between update intervals, which are counted from the first symbol, so
 * the output does not depend on how the stream is cut.
 */
class supervisor
{
public:
    supervisor(constellation::sptr format,
               std::shared_ptr<loop> algorithm,
               const supervisor_settings& settings);
    supervisor(supervisor&& other) noexcept;
    supervisor& operator=(supervisor&& other) noexcept;
    ~supervisor();

    void reset();

    //! After a gap in the input. The estimate stays, but lock must be shown anew.
    void interrupt();

    /*!
     * Empties the delay line and goes on from this estimate of the channel. The loop's
     * gains, rates and noise level and the lock state stay as they are, and the AGC's
     * gain becomes 1.
     */
    void resume(const jones& channel);

    //! From the next input symbol on.
    void set_format(const constellation::sptr& format);

    //! Returns the changes of lock, valid until the next call.
    const std::vector<lock_event>& process(dual_in in, tracking_output out, size_t n);

    bool locked() const;
    size_t delay() const { return d_loop->delay(); }
    float gain() const { return d_agc.gain(); }
    jones channel() const { return inverse(d_loop->equalizer()); }

private:
    static constexpr size_t interval = simd::update_interval;
    static constexpr size_t vector_room = 16;

    void run(dual_in in, tracking_output out, size_t n);
    void decide(dual_in samples, dual_out decisions, size_t n);
    void examine_step();
    bool unjudged() const;
    void begin_interval();

    dual_buffer<interval + vector_room> d_input;
    dual_buffer<interval> d_output;
    slicer d_slicer;
    // Earlier formats, and the output symbol that ends each.
    std::deque<std::pair<uint64_t, slicer>> d_outgoing;
    uint64_t d_symbols = 0;
    size_t d_position = 0;    // in the interval
    bool d_one_format = true; // in this interval
    std::shared_ptr<loop> d_loop;
    std::optional<jones> d_initial;
    agc d_agc;
    std::optional<level_step_watch> d_steps; // for a loop that follows the level
    bool d_has_stepped = false;              // in this interval
    std::unique_ptr<lock_control> d_control;
    std::vector<lock_event> d_events;
};

} // namespace gr::poltrack::dsp
