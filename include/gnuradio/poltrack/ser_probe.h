// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include <gnuradio/poltrack/modulation.h>
#include <gnuradio/sync_block.h>

#include <utility>

#include <optional>

namespace gr::poltrack {

/*!
 * \brief Counts errors against the sent symbols, finding each polarization's delay and
 * rotation, and the X/Y swap, itself.
 *
 * Inputs: X, Y at unit power; sent X, Y at any scale. Optional float outputs: SER, BER
 * and SNR in dB over the last one to two windows. The message port "report" gives the
 * totals as a dictionary, once a window.
 *
 * With one polarization the inputs are X and the sent X, and a symbol has two dimensions.
 *
 * A "format" tag on input X changes the format.
 *
 * Rates are NaN while there is no lock. Counting starts at the first lock; symbols that
 * pass without lock after that are errors.
 */
class POLTRACK_API ser_probe : virtual public sync_block
{
public:
    using sptr = std::shared_ptr<ser_probe>;

    /*!
     * \param format the modulation format
     * \param differential whether to decode the quadrant differentially
     * \param skip how many symbols to let pass first, while a tracker converges
     * \param window in symbols
     * \param max_delay the largest delay searched, either way, in symbols
     * \param unlocked_rate the SER and BER on the stream outputs without lock, if not NaN
     * \param polarizations 1 for a signal that has only X
     */
    static sptr make(const modulation& format,
                     bool differential = true,
                     int64_t skip = 0,
                     int64_t window = 100000,
                     int64_t max_delay = 4096,
                     std::optional<double> unlocked_rate = {},
                     int64_t polarizations = 2);

    //! Counts n more symbols, without a scheduler. With one polarization, neither Y is
    //! used.
    virtual void process(const gr_complex* x,
                         const gr_complex* y,
                         const gr_complex* sent_x,
                         const gr_complex* sent_y,
                         size_t n) = 0;

    //! Zeroes the counts and keeps the alignment.
    virtual void reset() = 0;

    virtual bool locked() const = 0;

    //! A 4D symbol is wrong if either polarization is.
    virtual double ser() const = 0;
    //! The 95 % interval of the SER, widened where errors come in bursts.
    virtual std::pair<double, double> ser_interval() const = 0;
    //! NaN also if the number of points is not a power of two.
    virtual double ber() const = 0;
    //! Of the sent X and the sent Y. One polarization has its value in both.
    virtual std::pair<double, double> snr_db() const = 0;

    virtual uint64_t symbols() const = 0;
    virtual uint64_t errors() const = 0;
    virtual uint64_t bit_errors() const = 0;
    virtual uint64_t slips() const = 0;

    //! By how many symbols the received X lags the sent symbols that it carries.
    virtual int64_t delay() const = 0;

    /*!
     * The generalized mutual information of bit-wise soft decoding, in bits a 4D symbol,
     * without differential coding. NaN also if the number of points is not a power of
     * two.
     */
    virtual double gmi() const = 0;
};

} // namespace gr::poltrack
