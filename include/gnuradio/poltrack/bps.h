// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include <gnuradio/poltrack/tracking_block.h>

namespace gr::poltrack {

/*!
 * \brief Blind phase search, in each polarization alone.
 *
 * For a single polarization, connect only input 0 and output 0, or pass 1 for it.
 */
class POLTRACK_API bps : virtual public tracking_block
{
public:
    using sptr = std::shared_ptr<bps>;

    /*!
     * \param window in symbols; by default 19, or 13 for PS-QPSK. The delay is half.
     * \param test_phases over the format's angle of symmetry; by default 32 or 64
     * \param agc if false, the input must have unit signal power per polarization
     * \param polarizations 1 for a signal that has only X
     */
    static sptr make(const modulation& format,
                     std::optional<int64_t> window = {},
                     std::optional<int64_t> test_phases = {},
                     bool agc = true,
                     int64_t polarizations = 2);
};

} // namespace gr::poltrack
