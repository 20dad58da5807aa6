// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/simd/array_kernels.h"
#include "dsp/tracking/agc.h"
#include "dsp/tracking/loop.h"

namespace gr::poltrack::dsp {

//! An update interval, as the loop got it and as it recovered it from the past alone.
struct judged_interval {
    dual_in input;
    dual_in output;
    bool single; //!< whether Y is X by design
};

/*!
 * The state machine that takes a loop from a blind start to lock, and back after a loss.
 * It judges the loop's output, and gives the AGC what that is to follow.
 */
class lock_control
{
public:
    virtual ~lock_control() = default;

    lock_state state() const { return d_state; }

    //! The symbols since the loop last began to converge or to verify.
    size_t elapsed() const { return d_elapsed; }

    //! `known` says that the loop starts from the channel.
    virtual void start(bool known) = 0;

    //! After a gap in the input, or an interval without a signal.
    virtual void interrupt() = 0;

    virtual void set_format(const constellation::sptr& format) = 0;

    //! The mean error of its decisions of late, per polarization, if it makes any.
    virtual float usual_error() const { return 0; }

    //! While lock is beyond doubt, only one interval in four is judged.
    bool resting() const
    {
        return d_certain && d_elapsed % (4 * simd::update_interval) != 0;
    }

    void skip_interval() { d_elapsed += simd::update_interval; }
    void judge(const judged_interval& interval, agc& level);

protected:
    explicit lock_control(loop& algorithm) : d_loop(algorithm) {}

    //! Judges an interval after convergence. Returns whether lock is beyond doubt.
    virtual bool verify(const judged_interval& interval, agc& level) = 0;

    //! Called whenever the loop begins to converge or to verify.
    virtual void forget_evidence() = 0;

    static float mean_energy(dual_in interval);
    loop& controlled() const { return d_loop; }
    void enter(lock_state next);

private:
    loop& d_loop;
    lock_state d_state = lock_state::converging;
    size_t d_elapsed = 0;
    bool d_certain = false;
};

//! For a loop that recovers the carrier phase. The loop must outlive its control.
std::unique_ptr<lock_control>
make_coherent_control(const constellation::sptr& format, loop& algorithm, bool reacquire);

//! For a loop that only separates the polarizations.
std::unique_ptr<lock_control> make_polarization_control(const constellation::sptr& format,
                                                        loop& algorithm,
                                                        bool reacquire);

} // namespace gr::poltrack::dsp
