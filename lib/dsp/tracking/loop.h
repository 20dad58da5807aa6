// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/core/jones.h"
#include "dsp/modem/slicer.h"

namespace gr::poltrack::dsp {

enum class lock_state {
    converging, //!< blind, with steps that pull in from afar
    verifying,  //!< tracking, with lock not yet shown
    locked
};

/*!
 * A tracking algorithm and nothing more. The supervisor gives it finite samples at unit
 * power per polarization, never more than the rest of a frame, and tells it the stage.
 */
class loop
{
public:
    virtual ~loop() = default;

    //! Starts afresh from this estimate of the inverse channel.
    virtual void start(const jones& equalizer) = 0;

    //! Goes on from this estimate, and keeps all else that it has learnt of the link.
    virtual void resume(const jones& equalizer) { start(equalizer); }

    //! From the next symbol on. Only loops whose blocks offer a change of format need it.
    virtual void set_format(const constellation::sptr& /*format*/) {}

    //! Comes before each frame. `elapsed` counts the symbols since the stage began.
    virtual void begin_interval(lock_state now, size_t elapsed) = 0;

    /*!
     * Recovers each symbol from the past alone, which is what lock is judged on.
     * `equalizers`, unless null, gets the matrix applied to each.
     */
    virtual void
    run(slicer& format, dual_in in, dual_out out, jones* equalizers, size_t n) = 0;

    //! Follows each run(). A loop with a delay replaces those results by its final, older
    //! ones.
    virtual void finish(dual_out /*out*/, jones* /*equalizers*/, size_t /*n*/) {}

    //! Drops the symbols under way, at the start of a stream.
    virtual void clear_delay() {}

    virtual jones equalizer() const = 0;

    //! How long a blind start takes, in symbols.
    virtual size_t convergence_length() const = 0;

    //! For how many symbols after that it may still find lock by itself.
    virtual size_t lock_timeout() const { return 0; }

    virtual bool recovers_phase() const { return true; }

    //! Whether I can be locked while Q is not, as with six degrees of freedom.
    virtual bool mixes_lanes() const { return false; }

    //! By how many symbols the output lags.
    virtual size_t delay() const { return 0; }
};

} // namespace gr::poltrack::dsp
