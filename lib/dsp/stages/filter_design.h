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

//! A delay by a fraction of a sample has fallen to -55 dB after this many samples.
constexpr double fractional_delay_reach = 200;

//! Of a root-raised-cosine filter, at a frequency in symbol rates.
double root_raised_cosine(double frequency, double rolloff);

//! Half the length that such a filter needs, in symbols.
inline double pulse_reach(double rolloff) { return 8 + 2.5 / rolloff; }

//! The delay, in samples, that 1 ps/nm puts across the whole sampled band.
double dispersion_spread(double wavelength, double sample_rate);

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

//! An optical filter with a flat top: a super-Gaussian without phase.
class passband
{
public:
    //! In Hz. `width` lies between the points at 3 dB, and is infinite for no filter.
    passband(double width, double order, double offset, double sample_rate);

    //! At a frequency in cycles a sample.
    double gain(double frequency) const
    {
        return std::exp2(
            -std::pow(2 * std::abs(frequency - d_offset) / d_width, 2 * d_order) / 2);
    }

    //! Half the length of the impulse response, in samples. Its edges ring for a time
    //! that grows with their steepness, and are below -70 dB by then.
    double reach() const { return 4 * d_order / d_width; }

private:
    double d_width; // cycles a sample, as the offset
    double d_order;
    double d_offset;
};

//! The root-raised-cosine filter that also undoes a fibre's dispersion.
struct matched_response {
    double sps;
    double rolloff;
    chromatic_dispersion fibre;

    //! The frequency, in cycles a sample, is counted from the pulses' centre and from the
    //! fibre's.
    sample at(double from_pulses, double from_fibre) const
    {
        return sample(std::polar(root_raised_cosine(from_pulses * sps, rolloff),
                                 -fibre.phase(from_fibre)));
    }

    //! Half the time over which the fibre spreads a symbol, in samples.
    double fibre_reach() const { return fibre.reach((1 + rolloff) / 2 / sps); }

    //! Half the length of the impulse response, in samples.
    double reach() const { return pulse_reach(rolloff) * sps + 1.15 * fibre_reach(); }
};

} // namespace gr::poltrack::dsp
