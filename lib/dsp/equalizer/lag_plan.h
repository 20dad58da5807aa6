// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/equalizer/receiver_design.h"

namespace gr::poltrack::dsp {

/*!
 * How far each part of the receiver looks ahead, in symbols.
 *
 * Without a bound on the latency, each waits for whole blocks of the one before it, and
 * the output waits for the verdict on lock. With one the receiver is *prompt*: each part
 * reads only what it needs, and the tracker's smoother gets the time that is left.
 */
struct lag_plan {
    explicit lag_plan(const receiver_design& design);

    //! It is the auto tracker's default.
    static constexpr size_t usual_smoothing = 512;
    //! A prompt receiver's cancellers see so far, and take the rest as zero.
    static constexpr int64_t prompt_cancelling = 8;

    bool prompt;
    size_t smoothing = usual_smoothing;
    int64_t taps;

    // These hold for a prompt receiver.
    double feed = 0;  //!< It takes its input in blocks of this length.
    double ahead = 0; //!< It reads so far beyond one.
    //! The latency without any smoothing.
    int64_t least = 0;
};

//! Throws std::invalid_argument, with the least latency, if the design cannot keep its
//! bound.
void check_latency(const receiver_design& design);

} // namespace gr::poltrack::dsp
