// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include <gnuradio/poltrack/api.h>
#include <gnuradio/sync_block.h>

namespace gr::poltrack {

/*!
 * \brief What every block from X, Y to X, Y has.
 *
 * All methods, setters included, may be called from any thread. A setter that throws
 * std::invalid_argument has changed nothing.
 */
class POLTRACK_API dual_block : virtual public sync_block
{
public:
    //! Runs the block's kernel on n symbols without a scheduler. State carries over. A
    //! block that was made for one polarization uses neither in_y nor out_y.
    virtual void process(const gr_complex* in_x,
                         const gr_complex* in_y,
                         gr_complex* out_x,
                         gr_complex* out_y,
                         size_t n) = 0;

    //! Back to the state after construction, with the current settings.
    virtual void reset() = 0;

    //! By how many symbols the output lags the input.
    virtual size_t delay() const = 0;
};

} // namespace gr::poltrack
