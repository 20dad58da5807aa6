// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

namespace gr::poltrack::dsp {

class constellation;
class pilot_frame;

//! What a receiver is told. Quantities are in SI units, unless a name says otherwise.
struct receiver_settings {
    std::shared_ptr<const constellation> format;
    double symbol_rate = 1;
    double sample_rate = 2;
    double rolloff = 0.1;
    double dispersion_ps_nm = 0;
    double wavelength = 1550e-9;
    std::vector<double> skews{ 0, 0, 0, 0 };  //!< of XI, XQ, YI and YQ, to start from
    std::optional<double> frequency_offset{}; //!< near which the channel lies
    int64_t taps = 41;
    int64_t polarizations = 2;
    int64_t inputs = 2;
    bool correct_iq = true; //!< the transmitter's

    //! If not, the input is filtered, centred and at two samples a symbol already.
    bool front_end = true;

    //! If not, the output keeps the drift of phase and SOP, for another tracker.
    bool tracked = true;

    //! If they are found, the receiver trains on them. They stay in its output.
    std::shared_ptr<const pilot_frame> pilots{};
};

} // namespace gr::poltrack::dsp
