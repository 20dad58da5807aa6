// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/stages/echoes.h"
#include "dsp/stages/stream_stage.h"

#include <memory>

namespace gr::poltrack::dsp {

struct spur {
    double frequency; //!< Hz
    double level_db;
};

//! The faults of an I/Q modulator or of a coherent receiver. The public block explains
//! them.
struct iq_impairment_settings {
    double sample_rate;
    std::vector<double> skews;
    double quadrature_deg;
    double imbalance_db;
    double carrier_leak_db;
    double bandwidth;
    double q_bandwidth;
    std::vector<echo> echoes;
    std::vector<spur> spurs;
};

std::unique_ptr<stream_stage> make_iq_impairment(const iq_impairment_settings& faults);

} // namespace gr::poltrack::dsp
