// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include <gnuradio/block.h>
#include <gnuradio/poltrack/modulation.h>

namespace gr::poltrack {

/*!
 * \brief Tracked X, Y, or X alone, to the framer's bytes.
 *
 * Each frame's sync word undoes a swap of X and Y, the phase ambiguity of each, and up to
 * 20 symbols of delay between them. A frame is lost if its sync word is missing, or if
 * tags show a gap or a loss of lock in it. Up to 16 lost frames in a row come out as
 * zeros, so that later bytes keep their place. The first byte in their place has a tag
 * "lost" with their number.
 */
class POLTRACK_API deframer : virtual public block
{
public:
    using sptr = std::shared_ptr<deframer>;

    //! The arguments are the framer's.
    static sptr make(const modulation& format,
                     bool differential = true,
                     int64_t period = 4096,
                     int64_t polarizations = 2);

    //! Whether the last sync word came when it was due.
    virtual bool locked() const = 0;
    virtual uint64_t slips() const = 0;
    virtual uint64_t lost_frames() const = 0;
};

} // namespace gr::poltrack
