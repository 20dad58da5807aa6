// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/equalizer/receiver_settings.h"
#include "dsp/estimate/symbol_density.h"
#include "dsp/stages/filter_design.h"

namespace gr::poltrack::dsp {

//! The settings once checked, and the tables that the receiver's parts share.
class receiver_design
{
public:
    //! Throws std::invalid_argument on a bad setting.
    explicit receiver_design(receiver_settings given);

    //! Throws, changing nothing, on a format that the settings do not allow.
    void set_format(const constellation::sptr& format);

    receiver_settings settings;
    const double sps;           //!< input samples a symbol
    const size_t reach;         //!< of the equalizer on either side, in half symbols
    const size_t polarizations; //!< that carry data
    const size_t inputs;

    const matched_response matched;

    //! Half the time over which dispersion spreads a symbol, in symbols.
    const double dispersion_reach;

    //! It fills as it is used, by one thread at a time.
    mutable density_ladder densities;

    //! How many symbols before its first one the equalizer reads, and after its last.
    size_t margin_symbols() const;
};

} // namespace gr::poltrack::dsp
