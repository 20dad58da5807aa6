// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/core/types.h"
#include <vector>

namespace gr::poltrack::dsp {

//! A frequency that changes steadily. Time is in entries of a series.
struct chirp {
    double frequency = 0; //!< in cycles, at time 0
    double ramp = 0;

    double at(double time) const { return frequency + ramp * time; }
    double cycles_until(double time) const { return at(time / 2) * time; }
    //! For so many entries it may be taken as steady, which leaves an error of -60 dB.
    size_t steady_length() const;
};

//! Multiplies n samples, the first of which is at `time`, by the chirp's conjugate.
void remove_chirp(const chirp& sweep, double time, dual_out samples, size_t n);

//! Turns X by `step` radians a sample from `phase` on, and Y the other way.
void turn_apart(double phase, double step, dual_in in, dual_out out, size_t n);

/*!
 * The chirp with the most power in one or two series, whose frequency in their middle
 * is within `range` of zero. It sums short spectra along slanted lines, and then longer
 * ones, with the first result taken out, along lines that slant less.
 */
chirp strongest_chirp(std::vector<std::vector<sample>> series,
                      double range,
                      double greatest_ramp);

//! The same series without the chirp.
std::vector<std::vector<sample>> without_chirp(std::vector<std::vector<sample>> series,
                                               const chirp& sweep);

} // namespace gr::poltrack::dsp
