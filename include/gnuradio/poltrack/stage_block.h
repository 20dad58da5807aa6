// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include <gnuradio/block.h>
#include <gnuradio/poltrack/api.h>

#include <vector>

namespace gr::poltrack {

/*!
 * \brief What every stage of a waveform's path has: X, Y in and X, Y out, at any ratio.
 *
 * A stage looks ahead instead of delaying, so output 0 belongs to input 0. An adaptive
 * one holds back the opening of the stream while it trains on it, and loses none of it.
 * At a gap, which an "rx_time" tag shows by a jump in its value, the stage puts out what
 * it holds, and trains anew.
 */
class POLTRACK_API stage_block : virtual public block
{
public:
    /*!
     * Runs the stage on n samples without a scheduler, and returns how many are ready to
     * take. With `last` the stream ends, and all that was held back becomes ready.
     * A stage for one polarization takes the same pointer as x and y.
     */
    virtual size_t
    process(const gr_complex* x, const gr_complex* y, size_t n, bool last = false) = 0;

    //! Takes up to n samples that are ready, and returns how many. y may be null.
    virtual size_t take(gr_complex* x, gr_complex* y, size_t n) = 0;

    virtual void reset() = 0;
};

} // namespace gr::poltrack
