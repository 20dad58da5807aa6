// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include <gnuradio/poltrack/modulation.h>
#include <gnuradio/sync_interpolator.h>

#include <utility>

namespace gr::poltrack {

/*!
 * \brief Turns X, Y at unit signal power into log-likelihood ratios, ln P(1) / P(0).
 *
 * The output has a float for each bit of a symbol's label, in the order in which a mapper
 * without differential coding takes them. The ratios are exact for circular Gaussian
 * noise, and include the format's probabilities. A sample that is zero or not finite
 * gives zeros.
 */
class POLTRACK_API soft_demapper : virtual public sync_interpolator
{
public:
    using sptr = std::shared_ptr<soft_demapper>;

    /*!
     * \param format the modulation format, whose number of points is a power of two
     * \param snr_db one SNR for both polarizations, or those of X and Y; with none, the
     * block estimates them
     * \param limit the greatest magnitude of a ratio, at most 60
     * \param polarizations 1 for a signal that has only X
     */
    static sptr make(const modulation& format,
                     const std::vector<double>& snr_db = {},
                     double limit = 20,
                     int64_t polarizations = 2);

    //! Writes n * bits_per_symbol() ratios, without a scheduler. State carries over. With
    //! one polarization y is not used.
    virtual void
    process(const gr_complex* x, const gr_complex* y, float* ratios, size_t n) = 0;

    //! Forgets the estimate of the noise.
    virtual void reset() = 0;

    virtual unsigned bits_per_symbol() const = 0;

    //! Of X and of Y, as given or as estimated now. One polarization has its value in
    //! both.
    virtual std::pair<double, double> snr_db() const = 0;
    virtual void set_snr_db(const std::vector<double>& snr_db) = 0;
};

} // namespace gr::poltrack
