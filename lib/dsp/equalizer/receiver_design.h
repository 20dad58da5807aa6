// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/equalizer/link_settings.h"
#include "dsp/estimate/symbol_density.h"
#include "dsp/stages/filter_design.h"

namespace gr::poltrack::dsp {

struct sampler_tools;

//! The settings once checked, and the tables that the receiver's parts share.
class receiver_design
{
public:
    //! Throws std::invalid_argument on a bad setting.
    receiver_design(link_settings given, density_ladder ladder);

    //! Throws, changing nothing, on a format that the settings do not allow. The ladder
    //! is the format's.
    void set_format(const constellation::sptr& format, density_ladder ladder);

    link_settings settings;
    const double sps;           //!< input samples a symbol
    const size_t reach;         //!< of the equalizer on either side, in half symbols
    const size_t polarizations; //!< that carry data
    const size_t inputs;

    const matched_response matched;

    //! Half the time over which dispersion spreads a symbol, in symbols.
    const double dispersion_reach;

    density_ladder densities;

    //! The first sampler makes them, and copies of the design share them.
    mutable std::shared_ptr<sampler_tools> tools;

    bool symbols_only() const { return sps == 1; }

    //! Dispersion has spread this many symbols beyond either end of the data, if any to
    //! speak of.
    double lost_at_edge() const;

    //! Over how many symbols this much dispersion spreads a pulse.
    double spread_of(double dispersion_ps_nm) const;

    //! How many symbols before its first one the equalizer reads, and after its last.
    size_t margin_symbols() const;
};

//! The delay in samples that 1 ps/nm puts between frequencies a symbol rate apart.
double edge_delay_a_ps_nm(const receiver_options& options, double symbol_rate);

//! The equalizer takes up dispersion that spreads a pulse over this many symbols.
constexpr double harmless_spread = 1.5;

//! The longest fibre that is looked for, in ps/nm.
constexpr double greatest_dispersion = 120000;

//! In samples, between frequencies that lie a sample rate apart.
inline double longest_fibre_delay(const receiver_options& options)
{
    return greatest_dispersion * edge_delay_a_ps_nm(options, options.sample_rate);
}

} // namespace gr::poltrack::dsp
