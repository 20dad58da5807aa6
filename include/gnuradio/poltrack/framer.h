// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include <gnuradio/block.h>
#include <gnuradio/poltrack/modulation.h>

namespace gr::poltrack {

/*!
 * \brief Packed bytes to X, Y, scrambled and with a 52-symbol header in each frame.
 *
 * With one polarization there is only X, and the header has 104 symbols.
 * A frame goes out once it is full, or the input has ended.
 */
class POLTRACK_API framer : virtual public block
{
public:
    using sptr = std::shared_ptr<framer>;

    /*!
     * \param format a format whose number of points is a power of two
     * \param differential whether the quadrant is coded differentially, per polarization
     * \param period payload symbols in a frame, a multiple of 8
     * \param preamble random symbols before the first frame, for a blind receiver to lock
     *        on, and after the last, to carry it through any delay
     * \param polarizations 1 for a signal that has only X
     */
    static sptr make(const modulation& format,
                     bool differential = true,
                     int64_t period = 4096,
                     int64_t preamble = 20000,
                     int64_t polarizations = 2);
};

} // namespace gr::poltrack
