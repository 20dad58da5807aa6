// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/core/checks.h"
#include "dsp/core/types.h"

namespace gr::poltrack::dsp {

//! A numerically controlled oscillator. Its phase is a whole number of 2^-64 cycles,
//! which wraps exactly, so that no rounding builds up in a stream of any length.
class oscillator
{
public:
    //! In cycles a sample. The phase goes on from where it is.
    void set_frequency(double frequency) { d_step = fixed_point(frequency); }

    //! In cycles a sample squared. The frequency goes on from where it is.
    void set_ramp(double ramp) { d_half_ramp = fixed_point(ramp / 2); }

    void restart()
    {
        d_phase = 0;
        d_swept = 0;
    }

    //! After k of these, the phase is frequency k + ramp k^2 / 2 cycles.
    void advance()
    {
        d_phase += d_step + d_swept + d_half_ramp;
        d_swept += 2 * d_half_ramp;
    }

    //! From -pi to pi.
    double radians() const
    {
        return static_cast<double>(static_cast<int64_t>(d_phase)) * (0x1p-63 * pi);
    }

private:
    static uint64_t fixed_point(double cycles)
    {
        return 2 *
               static_cast<uint64_t>(std::llround(std::remainder(cycles, 1.0) * 0x1p63));
    }

    uint64_t d_phase = 0;
    uint64_t d_step = 0;
    uint64_t d_swept = 0; // what the ramp has added to the step
    uint64_t d_half_ramp = 0;
};

//! The frequency of a sinusoid of some size, in cycles a sample. A sinusoid that stood
//! still would do nothing in silence, and is refused.
inline double
checked_frequency(const std::string& name, double frequency, double size, double rate)
{
    if (check_range(name, frequency, 0.0, rate / 2) == 0 && size != 0) {
        reject(name, "positive if the fault has a size", frequency);
    }
    return frequency / rate;
}

} // namespace gr::poltrack::dsp
