// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/modem/constellation.h"

namespace gr::poltrack::dsp {

/*!
 * Brings the input to unit power per polarization, and blanks the samples that no loop
 * should see: NaN, infinite or far above the rest.
 *
 * The gain follows the mean input power, or, once there is lock, the decisions. Those
 * are free of the modulation's own fluctuation and of the noise power.
 */
class agc
{
public:
    //! If not `automatic`, the gain is 1.
    agc(const constellation& format, bool automatic);

    void reset();
    void set_format(const constellation& format)
    {
        d_limit = 4 * (format.peak_energy() + symbol_energy);
    }
    float gain() const { return d_gain; }

    //! Takes any part of a frame.
    void apply(dual_in in, dual_out out, size_t n);

    //! Ends a frame, given the mean energy of what apply() put out. Returns whether it
    //! held a signal.
    bool follow_power(float energy);

    //! Ends a frame, given the amplitude of the recovered samples over that of their
    //! decisions.
    bool follow_decisions(float amplitude);

    //! Whether no sample of this frame has been blanked.
    bool clean() const { return d_blanked == 0; }

private:
    void measure(sample x, sample y);
    bool end_frame(float power_ratio, float memory);

    bool d_automatic;
    float d_limit = 0; // on a sample's energy
    float d_gain = 1;
    size_t d_blanked = 0;
    float d_frames = 0; // behind the gain; zero while the first is measured
    float d_recent_error = 0;
    double d_first_energy = 0;
    double d_first_count = 0;
};

} // namespace gr::poltrack::dsp
