// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include <gnuradio/poltrack/tracking_block.h>

namespace gr::poltrack {

/*!
 * \brief Separates the polarizations by CMA, PS-CMA or MMA, as the format calls for.
 *
 * It has one tap and leaves the phases: follow it with bps.
 */
class POLTRACK_API cma : virtual public tracking_block
{
public:
    using sptr = std::shared_ptr<cma>;

    /*!
     * \param step mu for Es = 2; by default that of arXiv:1601.05927, Table I
     *
     * For the other arguments see tracking_block.
     */
    static sptr make(const modulation& format,
                     const std::optional<jones_matrix>& initial = {},
                     bool agc = true,
                     std::optional<double> step = {},
                     bool reacquire = true);

    virtual void set_step(std::optional<double> step) = 0;
    virtual double step() const = 0;
};

} // namespace gr::poltrack
