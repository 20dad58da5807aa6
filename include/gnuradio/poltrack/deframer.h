// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include <gnuradio/block.h>
#include <gnuradio/poltrack/modulation.h>

namespace gr::poltrack {

/*!
 * \brief Tracked X, Y to the framer's bytes. Each marker undoes swap, rotations and
 * slips.
 *
 * Up to 16 frames in a row whose marker is missing come out as zeros, so that later bytes
 * keep their place. After any missing frames, the next byte has a tag "lost" with their
 * number.
 */
class POLTRACK_API deframer : virtual public block
{
public:
    using sptr = std::shared_ptr<deframer>;

    //! The arguments are the framer's.
    static sptr
    make(const modulation& format, bool differential = true, int64_t period = 4096);

    //! Whether the last marker came when it was due.
    virtual bool locked() const = 0;
    virtual uint64_t slips() const = 0;
    virtual uint64_t lost_frames() const = 0;
};

} // namespace gr::poltrack
