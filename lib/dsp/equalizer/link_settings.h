// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/estimate/band_spectrum.h"
#include "dsp/estimate/channel_wiring.h"

#include <memory>

namespace gr::poltrack::dsp {

class constellation;
class pilot_frame;

//! What is known of an input that is a band_folder's stream, in cycles a sample.
struct band_fold {
    double omitted = 0; //!< on either side of zero
    band wanted{};
    std::vector<band> mirrors; //!< as mirrors_of() gives them
    double opposite_level = 0; //!< as the function of that name
};

//! What a receiver never estimates. Quantities are in SI units, unless a name says
//! otherwise.
struct receiver_options {
    double sample_rate = 2;
    double wavelength = 1550e-9;
    std::vector<double> skews{ 0, 0, 0, 0 }; //!< of XI, XQ, YI and YQ, to start from
    int64_t taps = 41;
    int64_t inputs = 2;
    bool correct_iq = true; //!< the transmitter's

    //! If not, the input is filtered, centred and at two samples a symbol already.
    bool front_end = true;

    //! If not, the output keeps the drift of phase and SOP, for another tracker.
    bool tracked = true;

    //! The receiver trains on these, and puts out the payload between them.
    std::shared_ptr<const pilot_frame> pilots{};

    //! Whether the first frame may lack its beginning.
    bool partial_frame = false;

    //! In symbols. In lock, the output lags the input by no more.
    std::optional<int64_t> max_latency{};

    std::optional<band_fold> fold{};

    //! The frequency, in cycles a sample, that one of the input had before any fold.
    double unfolded(double frequency) const
    {
        return fold ? frequency + std::copysign(fold->omitted, frequency) : frequency;
    }
    //! The same, from Hz to Hz.
    double unfolded_hz(double frequency) const
    {
        return fold ? unfolded(frequency / sample_rate) * sample_rate : frequency;
    }
};

//! All that a receiver is built from, whether it was told or found.
struct link_settings : receiver_options {
    std::shared_ptr<const constellation> format;
    double symbol_rate = 1;
    double rolloff = 0.1;
    double dispersion_ps_nm = 0;
    std::optional<double> frequency_offset{}; //!< near which the channel lies
    int64_t polarizations = 2;
    channel_wiring wiring;
};

//! Whether the samples are the symbols, which are then only tracked.
inline bool at_symbol_rate(double symbol_rate, double sample_rate)
{
    return std::abs(sample_rate / symbol_rate - 1) < 1e-4;
}

} // namespace gr::poltrack::dsp
