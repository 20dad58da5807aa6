// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include <gnuradio/poltrack/pilots.h>
#include <gnuradio/poltrack/stage_block.h>

namespace gr::poltrack {

//! \brief Payload X, Y to frames of X, Y with the pilots in their places. Pilots of one
//! polarization give a block that has only X.
class POLTRACK_API pilot_inserter : virtual public stage_block
{
public:
    using sptr = std::shared_ptr<pilot_inserter>;

    static sptr make(const pilots& frame);
};

} // namespace gr::poltrack
