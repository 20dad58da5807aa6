// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include <gnuradio/poltrack/tracking_block.h>

namespace gr::poltrack {

//! \brief Tracks polarization and phase block by block, with the best-fitting 4D
//! rotation.
class POLTRACK_API kabsch : virtual public tracking_block
{
public:
    using sptr = std::shared_ptr<kabsch>;

    /*!
     * \param block_size in symbols; by default 16, or 31 for PS-QPSK
     * \param redecide whether a block's rotation serves that block, at a delay, or the
     * next
     *
     * For the other arguments see tracking_block.
     */
    static sptr make(const modulation& format,
                     const std::optional<jones_matrix>& initial = {},
                     bool agc = true,
                     std::optional<int64_t> block_size = {},
                     bool redecide = false,
                     bool reacquire = true);
};

} // namespace gr::poltrack
