// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include <gnuradio/poltrack/modulation.h>
#include <gnuradio/sync_block.h>

namespace gr::poltrack {

//! \brief Random symbols of a format. Outputs: X, Y, or X alone.
class POLTRACK_API transmitter : virtual public sync_block
{
public:
    using sptr = std::shared_ptr<transmitter>;

    /*!
     * \param format the modulation format
     * \param seed every value, zero included, gives one fixed stream
     * \param differential whether the quadrant is coded differentially, per polarization
     * \param polarizations with 1 there is only X, and it is the same as with 2
     */
    static sptr make(const modulation& format,
                     uint64_t seed = 0,
                     bool differential = true,
                     int64_t polarizations = 2);

    //! The first symbol of the new format gets a "format" tag, on X. A "format" message
    //! does the same.
    virtual void set_format(const modulation& format) = 0;

    //! The next n symbols, without a scheduler. With one polarization y is not used.
    virtual void generate(gr_complex* x, gr_complex* y, size_t n) = 0;
};

} // namespace gr::poltrack
