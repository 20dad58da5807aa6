// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/equalizer/equalizer_solution.h"
#include "dsp/equalizer/front_end_model.h"
#include "dsp/estimate/band_edges.h"
#include "dsp/estimate/band_spectrum.h"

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

//! The SNR of each of a link's polarizations, as its spectrum promises it.
inline double snr_in(const band_spectrum& spectrum, const link_solution& link)
{
    const receiver_design& design = *link.design;
    return spectrum.snr(link.front_end.carrier, 1 / design.sps) *
           static_cast<double>(design.inputs) / static_cast<double>(design.polarizations);
}

} // namespace gr::poltrack::dsp
