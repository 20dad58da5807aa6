// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include <gnuradio/block.h>
#include <gnuradio/poltrack/modulation.h>

namespace gr::poltrack {

//! \brief Packed bytes, most significant bit first, to symbols. Outputs: X, Y.
class POLTRACK_API mapper : virtual public block
{
public:
    using sptr = std::shared_ptr<mapper>;

    /*!
     * \param format a format whose number of points is a power of two
     * \param differential whether the quadrant is coded differentially, per polarization
     * \param polarizations 1 for a signal that has only X
     */
    static sptr
    make(const modulation& format, bool differential = true, int64_t polarizations = 2);
};

} // namespace gr::poltrack
