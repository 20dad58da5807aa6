// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include <gnuradio/poltrack/tracking_block.h>

namespace gr::poltrack {

/*!
 * \brief Tracks polarization and phase with nothing to tune, and measures the link.
 *
 * It sets its own steps, decides with past and future symbols, and follows a frequency
 * offset, a steady SOP rotation and polarization-dependent loss. The message port
 * "report" gives its estimates as a dictionary, about every 65,536 symbols.
 */
class POLTRACK_API auto_tracker : virtual public tracking_block
{
public:
    using sptr = std::shared_ptr<auto_tracker>;

    /*!
     * \param symbol_rate in Bd, for the estimates' units alone; at 1 they are per symbol
     * \param delay in symbols; it looks ahead by at least half of that
     * \param polarizations with 1 it has one input and one output, and follows no SOP
     *
     * For the other arguments see tracking_block.
     */
    static sptr make(const modulation& format,
                     const std::optional<jones_matrix>& initial = {},
                     bool agc = true,
                     double symbol_rate = 1,
                     int64_t delay = 512,
                     bool reacquire = true,
                     int64_t polarizations = 2);

    //! From the next symbol on, keeping the channel estimate. A "format" tag or message
    //! does the same.
    virtual void set_format(const modulation& format) = 0;
    virtual void set_symbol_rate(double symbol_rate) = 0;

    // The estimates are NaN without lock, and so are those of the SOP and the PDL with
    // one polarization.
    virtual double snr_db() const = 0;           //!< per polarization
    virtual double linewidth() const = 0;        //!< Hz
    virtual double pol_linewidth() const = 0;    //!< Hz
    virtual double frequency_offset() const = 0; //!< Hz
    virtual double
    sop_rate() const = 0; //!< rad/s on the Poincare sphere, of the steady part
    virtual double pdl_db() const = 0;
};

} // namespace gr::poltrack
