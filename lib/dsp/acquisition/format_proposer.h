// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/acquisition/agenda.h"
#include "dsp/acquisition/blind_start.h"

namespace gr::poltrack::dsp {

//! It stands in while the format is open. Its outline is that of most formats.
constexpr const char* outline_format = "pm-16qam";

struct format_proposal {
    std::string format;
    double price;
    butterfly_taps taps; //!< with the rotation under which it is likeliest
};

/*!
 * The formats that are worth a fit, from symbols whose carrier is not yet known: by the
 * likelihood of their sizes, and by two moments for those that have a single size. There
 * are none if the symbols look Gaussian. The design has the outline format, and the taps
 * are of second order.
 */
std::vector<format_proposal> propose_formats(const receiver_design& design,
                                             const dual_record& samples,
                                             const butterfly_taps& taps,
                                             agenda& work);

} // namespace gr::poltrack::dsp
