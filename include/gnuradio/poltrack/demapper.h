// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include <gnuradio/block.h>
#include <gnuradio/poltrack/modulation.h>

namespace gr::poltrack {

//! \brief Decides X, Y at unit power and packs their bits into bytes: the mapper's
//! inverse.
class POLTRACK_API demapper : virtual public block
{
public:
    using sptr = std::shared_ptr<demapper>;

    //! The arguments are those of the mapper.
    static sptr
    make(const modulation& format, bool differential = true, int64_t polarizations = 2);
};

} // namespace gr::poltrack
