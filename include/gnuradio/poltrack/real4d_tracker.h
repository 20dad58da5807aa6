// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include <gnuradio/poltrack/stepped_block.h>

namespace gr::poltrack {

/*!
 * \brief The joint tracker on a real 4 x 4 rotation: section III-C of arXiv:1601.05927.
 *
 * Its Jones estimate is the complex-linear part of that rotation.
 */
class POLTRACK_API real4d_tracker : virtual public stepped_block
{
public:
    using sptr = std::shared_ptr<real4d_tracker>;

    /*!
     * \param degrees_of_freedom 4 equals tracker; 6 follows any 4D rotation, the two
     * further angles at the SOP's step
     *
     * The other arguments are tracker's.
     */
    static sptr make(const modulation& format,
                     double symbol_rate,
                     double linewidth,
                     double pol_linewidth,
                     const std::optional<jones_matrix>& initial = {},
                     bool agc = true,
                     int64_t sop_period = 1,
                     std::optional<double> phase_step = {},
                     std::optional<double> sop_step = {},
                     bool reacquire = true,
                     int64_t degrees_of_freedom = 4);
};

} // namespace gr::poltrack
