// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/core/jones.h"
#include "dsp/core/oscillator.h"

namespace gr::poltrack::dsp {

//! The public block `channel` explains them.
struct disturbance_settings {
    double fade_db = 0;
    double fade_frequency = 0; //!< Hz
    double agc_step_db = 0;
    double agc_interval = 0;         //!< s
    double frequency_ramp = 0;       //!< Hz/s
    double xy_frequency_offset = 0;  //!< Hz
    double phase_tone = 0;           //!< rad
    double phase_tone_frequency = 0; //!< Hz
    double dither = 0;
    double dither_frequency = 0; //!< Hz
};

//! The faults of a channel that follow a fixed law in time. With them the channel gives
//! r = agc (H diag(gain) (u + leak) + n).
class disturbances
{
public:
    //! Every law goes on from where it is. Throws, changing nothing, on a bad value.
    void configure(const disturbance_settings& settings, double symbol_rate);

    void reset();

    bool any() const { return d_any; }

    //! agc H diag(gain) for the next symbol.
    jones applied_to(const jones& channel) const;

    //! Moves on by n symbols. `out` gets what enters H, `agc` the gain behind the noise,
    //! and `matrices`, unless null, become what applied_to() gives.
    void launch(dual_in in, dual_out out, float* agc, jones* matrices, size_t n);

private:
    point gain() const;
    float agc_gain() const { return d_stepped ? d_agc_step : 1; }
    void advance();

    disturbance_settings d_settings;
    oscillator d_fade;
    oscillator d_ramp;
    oscillator d_half_offset; // Y lies this far above the carrier, and X below it
    oscillator d_tone;
    oscillator d_dither;
    uint64_t d_agc_interval = 0; // symbols
    uint64_t d_since_step = 0;
    float d_agc_step = 1;
    bool d_stepped = false;
    bool d_any = false;
};

} // namespace gr::poltrack::dsp
