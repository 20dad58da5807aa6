// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/acquisition/acquisition.h"
#include "dsp/tracking/auto_loop.h"

namespace gr::poltrack::dsp {

//! What the signal cannot show is NaN.
constexpr double not_measured = std::numeric_limits<double>::quiet_NaN();

//! The faults of one modulator, or of one pair of inputs, as Q against I.
struct iq_faults {
    double skew = not_measured;           //!< by how many seconds Q is later
    double quadrature_deg = not_measured; //!< by which Q leans towards I
    double imbalance_db = not_measured;   //!< by which Q is stronger
};

//! The transmitter, the fibre and the receiver, as the receiver has learnt them. Units
//! are SI.
struct link_measurements {
    double snr_db = not_measured;
    double linewidth = not_measured;
    double sop_rate = not_measured;
    double pdl_db = not_measured;
    double dgd = not_measured;
    double dispersion_ps_nm = not_measured;
    std::array<iq_faults, 2> receiver{};    //!< for each input
    std::array<iq_faults, 2> transmitter{}; //!< for each output
    std::array<double, 2> carrier_leak_db{ not_measured, not_measured };
};

link_measurements measure_link(const receiver_design& design,
                               const link_solution& link,
                               const link_estimate& tracked);

} // namespace gr::poltrack::dsp
