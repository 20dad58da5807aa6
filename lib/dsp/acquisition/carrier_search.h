// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/estimate/chirp.h"
#include <optional>

namespace gr::poltrack::dsp {

//! In cycles a symbol. X's carrier is the split above the sweep, and Y's is as far below.
struct found_carrier {
    chirp sweep;
    double split = 0;
};

/*!
 * The carrier, from the carrier_harmonic() of each polarization, within `range` of zero
 * in the record's middle. Unless it is `steady`, it may have a ramp and a split, each of
 * which must raise its line by more than chance does.
 */
std::optional<found_carrier> search_carrier(std::vector<std::vector<sample>> tones,
                                            unsigned harmonic,
                                            double range,
                                            bool steady);

} // namespace gr::poltrack::dsp
