// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/modem/constellation.h"

namespace gr::poltrack::dsp {

/*!
 * Automatic gain control. It brings the signal to unit power per polarization, and blanks
 * the samples that no loop should see: NaN, infinite or far above the rest.
 *
 * The gain follows the mean input power, or, once there is lock, the decisions. Those
 * are free of the modulation's own fluctuation.
 */
class agc
{
public:
    //! If not `automatic`, the gain is 1.
    agc(const constellation& format, bool automatic);

    //! Goes back to a gain of 1, and measures the level from the first sample on.
    void reset();

    //! Keeps the present gain for as long as the input's power does not refute it. A
    //! measurement over few symbols would be noisier than a gain that is nearly right.
    void presume_gain();

    void set_format(const constellation& format);
    float gain() const { return d_gain; }
    //! The power per polarization that it allows for beside the signal's.
    float noise() const { return d_noise; }
    //! For a gain that something else has followed, or measured.
    void set_gain(float gain) { d_gain = gain; }

    //! Starts an update interval before the last one has ended.
    void begin_interval() { d_blanked = 0; }

    //! Takes any part of an update interval.
    void apply(dual_in in, dual_out out, size_t n);

    //! Ends an interval, given the mean energy of what apply() put out and the noise
    //! power per polarization in that. Returns whether it held a signal.
    bool follow_power(float energy, float noise);

    //! The same, given the amplitude of the recovered signal.
    bool follow_decisions(float amplitude, float noise);

    //! Whether no sample of this interval has been blanked.
    bool clean() const { return d_blanked == 0; }

private:
    void restart();
    float measured_gain() const;
    bool presumption_stands() const;
    bool end_interval(float power_ratio, float memory);

    bool d_automatic;
    float d_limit = 0;          // on a sample's energy
    float d_greatest_noise = 0; // that the format can be tracked in
    float d_gain = 1;
    float d_noise = 0; // which the gain allows for
    std::optional<float> d_presumed;
    size_t d_blanked = 0;
    float d_intervals = 0; // behind the gain; zero while the first is measured
    float d_recent_error = 0;
    double d_input_energy = 0; // summed since the restart, while it is needed
    double d_input_count = 0;
};

} // namespace gr::poltrack::dsp
