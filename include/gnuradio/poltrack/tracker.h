// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include <gnuradio/poltrack/stepped_block.h>

namespace gr::poltrack {

/*!
 * \brief Tracks polarization and carrier phase jointly and blindly.
 *
 * Algorithm 1 of Czegledi, Agrell, Karlsson and Johannisson, arXiv:1601.05927.
 */
class POLTRACK_API tracker : virtual public stepped_block
{
public:
    using sptr = std::shared_ptr<tracker>;

    /*!
     * \param symbol_rate in Bd
     * \param linewidth of both lasers together, in Hz; overestimate it if unknown
     * \param pol_linewidth the speed of the SOP's random walk, in Hz; likewise
     * \param sop_period the SOP is updated once in this many symbols
     * \param phase_step, sop_step the paper's step sizes for Es = 2, in place of its rule
     * \param block_size the updates of this many symbols are summed and applied at once
     * \param feedback_delay that sum is applied this many symbols late
     *
     * For the other arguments see tracking_block.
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
                     int64_t block_size = 1,
                     int64_t feedback_delay = 0);

    //! From the next symbol on, keeping the channel estimate. A "format" tag or message
    //! does the same.
    virtual void set_format(const modulation& format) = 0;
};

} // namespace gr::poltrack
