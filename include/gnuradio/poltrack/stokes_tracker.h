// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include <gnuradio/poltrack/stepped_block.h>

namespace gr::poltrack {

/*!
 * \brief Tracks the polarization alone, in Stokes space: section III-B of
 * arXiv:1601.05927.
 *
 * Phase noise and frequency offset neither disturb it nor are removed: follow it with
 * bps.
 */
class POLTRACK_API stokes_tracker : virtual public stepped_block
{
public:
    using sptr = std::shared_ptr<stokes_tracker>;

    //! The arguments are tracker's, so that the two can trade places. Those on phase have
    //! no effect.
    static sptr make(const modulation& format,
                     double symbol_rate,
                     double linewidth,
                     double pol_linewidth,
                     const std::optional<jones_matrix>& initial = {},
                     bool agc = true,
                     int64_t sop_period = 1,
                     std::optional<double> phase_step = {},
                     std::optional<double> sop_step = {},
                     bool reacquire = true);
};

} // namespace gr::poltrack
