// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/pilots/frame_acquisition.h"

namespace gr::poltrack::dsp {

//! What the pilots show of a record of symbols that may still be far from equalized.
struct pilot_start {
    std::shared_ptr<const pilot_schedule> pilots;
    double offset; //!< of the carrier, in cycles a symbol
    float noise;   //!< per polarization, with the interference

    //! At the start of each of the tracker's intervals, for symbols without the offset.
    std::vector<jones> equalizers;
};

//! There is none unless the pilots are found from the record's start to its end.
std::optional<pilot_start> start_by_pilots(const pilot_frame::sptr& frame,
                                           const dual_record& symbols,
                                           aided_tracker& tracker);

} // namespace gr::poltrack::dsp
