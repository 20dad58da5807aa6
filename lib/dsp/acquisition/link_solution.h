// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/equalizer/equalizer_solution.h"
#include "dsp/equalizer/front_end_model.h"
#include "dsp/estimate/band_edges.h"

namespace gr::poltrack::dsp {

//! The symbols of an opening that something is fitted to.
struct record_window {
    int64_t first = 0; //!< in samples
    size_t symbols = 0;
};

//! All that the receiver needs to start at the first symbol of a window.
struct link_solution {
    std::shared_ptr<receiver_design> design;
    record_window window;
    front_end_model front_end;
    symbol_clock clock;
    equalizer_solution equalizer;
};

} // namespace gr::poltrack::dsp
