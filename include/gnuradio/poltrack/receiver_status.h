// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace gr::poltrack {

//! A value that is missing where the signal cannot show it.
using measurement = std::optional<double>;

//! The faults of one modulator, or of one pair of inputs, as Q against I.
struct iq_faults {
    measurement skew;           //!< by how many seconds Q is later
    measurement quadrature_deg; //!< by which Q leans towards I
    measurement imbalance_db;   //!< by which Q is stronger
};

//! The transmitter, the fibre and the receiver, as the receiver has learnt them.
struct link_measurements {
    measurement snr_db;    //!< of the polarizations together
    measurement linewidth; //!< of both lasers, in Hz
    measurement sop_rate;  //!< in rad/s on the Poincare sphere
    measurement pdl_db;
    measurement dgd; //!< in seconds
    measurement dispersion_ps_nm;
    std::vector<iq_faults> receiver;          //!< for each input
    std::vector<iq_faults> transmitter;       //!< for each output
    std::vector<measurement> carrier_leak_db; //!< for each output
};

//! What the pilots have shown of the present stream.
struct pilot_status {
    int64_t frames = 0;
    int64_t lost_frames = 0; //!< that lack all or a part of their payload
    uint64_t slips = 0;      //!< and other jumps that the pilots have undone
    std::vector<measurement> snr_db;
    measurement scale; //!< that brought their values onto the payload's scale
    std::optional<int64_t> y_delay; //!< by how many symbols Y came later than X
};

//! The subcarrier on the other side of the laser, which the transmitter has mixed in.
struct mirror_status {
    double frequency_offset;      //!< in Hz
    std::vector<double> image_db; //!< for each output, what is cancelled over the signal
};

/*!
 * \brief All that a receiver knows at one moment.
 *
 * With lock, the settings are those in use. Without, they are those that were given, and
 * there is no figure.
 */
struct receiver_status {
    bool locked = false;
    std::string cause;                 //!< why there is no lock
    std::vector<std::string> warnings; //!< on all that should make one doubt a figure

    std::optional<std::string> format;
    std::optional<double> entropy; //!< in bits a polarization
    std::optional<int64_t> polarizations;
    std::optional<double> symbol_rate;
    double sample_rate = 0;
    std::optional<double> rolloff;
    std::optional<double> dispersion_ps_nm;
    std::vector<std::string> estimated; //!< the names of the settings that were found

    measurement frequency_offset; //!< of the carrier, in Hz
    measurement clock_ppm;        //!< by which the symbols come faster than symbol_rate
    std::vector<double>
        snr_db; //!< for each polarization, over the last few thousand symbols
    link_measurements measurements;
    std::optional<pilot_status> pilots;
    std::optional<size_t> carrier_count; //!< that the search saw side by side
    std::optional<mirror_status> mirror;
};

} // namespace gr::poltrack
