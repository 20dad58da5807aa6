// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "jones.h"
#include "slicer.h"

namespace gr::poltrack::dsp {

enum class stage {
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

    //! Forgets everything, and starts from this estimate of the inverse channel.
    virtual void start(const jones& equalizer) = 0;

    //! Comes before each frame. `elapsed` counts the symbols since the stage began.
    virtual void begin_frame(stage now, size_t elapsed) = 0;

    //! `equalizers`, unless null, gets the matrix applied to each symbol.
    virtual void
    run(slicer& format, dual_in in, dual_out out, jones* equalizers, size_t n) = 0;

    virtual jones equalizer() const = 0;

    //! How long a blind start takes, in symbols.
    virtual size_t convergence_length() const = 0;

    //! By how many symbols the output lags.
    virtual size_t delay() const { return 0; }
};

} // namespace gr::poltrack::dsp
