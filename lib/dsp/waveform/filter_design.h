// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/core/types.h"

#include <functional>

namespace gr::poltrack::dsp {

//! An odd number of taps, centred, with a response given at frequencies in cycles a
//! sample.
std::vector<sample>
taps_from_response(size_t half_length,
                   const std::function<std::complex<double>(double)>& response);

//! A windowed sinc of a half-length, at a distance in samples from its centre.
double interpolating_weight(double distance, double half_length);

//! Of a root-raised-cosine filter, at a frequency in symbol rates.
double root_raised_cosine(double frequency, double rolloff);

//! Half the length that such a filter needs, in symbols.
inline double pulse_reach(double rolloff) { return 8 + 2.5 / rolloff; }

//! A fibre's chromatic dispersion, seen at one sample rate.
class chromatic_dispersion
{
public:
    chromatic_dispersion(double ps_per_nm, double wavelength, double sample_rate);

    //! The fibre's phase at a frequency in cycles a sample: -D L lambda^2 omega^2 / (4 pi
    //! c).
    double phase(double frequency) const
    {
        return -pi * d_spread * frequency * frequency;
    }

    //! The delay, in samples, of a frequency against the centre.
    double reach(double frequency) const { return std::abs(d_spread * frequency); }

private:
    double d_spread; // samples of delay across the whole sampled band
};

} // namespace gr::poltrack::dsp
