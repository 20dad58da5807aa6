// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/modem/constellation.h"

namespace gr::poltrack::dsp {

/*!
 * A built-in format by its name as people write it: "pm-16qam", "DP-16QAM", "16".
 *
 * "pcs-64qam-5.4" is 64-QAM with Maxwell-Boltzmann probabilities of 5.4 bits a
 * polarization, and "16apsk-3.15" has rings of that ratio. Probabilities that are given
 * replace those of the name.
 */
constellation::sptr named_format(const std::string& name,
                                 const std::vector<double>& probabilities = {});

//! Whether named_format() makes this very format from its name alone.
bool is_named(const constellation& format);

//! The constants that the paper tunes for each of its formats (Table I and section IV-A).
struct paper_settings {
    double step_constant = 0; //!< c; zero where the paper has none
    int kabsch_block = 16;
    int bps_window = 19;
    int bps_test_phases = 64;
    double cma_step = 0; //!< mu Es^2
};

//! For other formats: those of the paper's format of the next size up, and no c.
paper_settings settings_for(const constellation& format);

} // namespace gr::poltrack::dsp
