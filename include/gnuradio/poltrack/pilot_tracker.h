// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include <gnuradio/poltrack/pilots.h>
#include <gnuradio/poltrack/stage_block.h>

#include <optional>

namespace gr::poltrack {

/*!
 * \brief Symbols with pilots to the payload as it was sent, from the start of a frame.
 *
 * It finds the frame under any rotation, offset, conjugation and delay between X and Y,
 * and tracks on the pilots and soft decisions together. Payload that is lost comes out as
 * zeros. The tags "frame" and "lost" hold the number of a frame, and the tag and message
 * "lock" a boolean. Pilots of one polarization give a block that has only X.
 */
class POLTRACK_API pilot_tracker : virtual public stage_block
{
public:
    using sptr = std::shared_ptr<pilot_tracker>;

    /*!
     * \param frame if it has only pilots, they all come out
     * \param symbol_rate in Bd, for the estimates' units alone
     * \param partial_frame whether the first frame may lack its beginning
     */
    static sptr make(const modulation& format,
                     const pilots& frame,
                     double symbol_rate = 1,
                     bool partial_frame = false);

    virtual bool locked() const = 0;

    //! The frames that have begun to come out, and those of them that lack any payload.
    virtual int64_t frames() const = 0;
    virtual int64_t lost_frames() const = 0;

    //! Cycle slips and other jumps of the channel that the pilots have undone.
    virtual uint64_t slips() const = 0;

    //! The first output symbol and the end of each stretch that is not lost.
    virtual std::vector<std::array<int64_t, 2>> segments() const = 0;

    //! The input symbol at which the first frame starts, once it has been found.
    virtual std::optional<int64_t> frame_start() const = 0;

    //! By how many symbols Y was later than X, at the transmitter or at the inputs.
    virtual std::optional<int64_t> y_delay() const = 0;

    //! Of X and of Y, from all the pilots that the output has passed, or NaN. One
    //! polarization has its value in both.
    virtual std::array<double, 2> mean_snr_db() const = 0;

    // The estimates are NaN without lock.
    virtual double snr_db() const = 0;           //!< per polarization
    virtual double linewidth() const = 0;        //!< Hz
    virtual double frequency_offset() const = 0; //!< Hz

    //! The factor by which the pilots' values had to be scaled to suit the payload.
    virtual double pilot_scale() const = 0;
};

} // namespace gr::poltrack
