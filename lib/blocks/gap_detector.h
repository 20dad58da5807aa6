// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "ports.h"

#include <optional>

namespace gr::poltrack {

/*!
 * Finds gaps in a stream by comparing its "rx_time" tags with the count of its samples.
 *
 * A time stamp alone is no gap: File Meta Source repeats it at every segment, and gr-uhd
 * sends it on a retune. It marks one only if it is not the time that the last stamp and
 * the last "rx_rate" tag predict. A tag that holds no value at all was set by hand, to
 * mark one.
 *
 * Without a hardware clock gr-soapy sends no time, and shows an overflow by repeating its
 * tags "rx_rate" and "rx_freq". So on a port that has never had a time stamp, those two
 * on one sample mark a gap if neither has changed.
 *
 * Behind a block that changes the rate, "rx_rate" no longer counts the samples. So the
 * first detector writes its verdict into the tag's source id, and those downstream follow
 * it.
 */
class gap_detector
{
public:
    /*!
     * Takes each tag in order, and returns whether samples are missing before it.
     *
     * \param position the number of samples that the block has read before the tag, ever
     * \param nominal_rate the sample rate that the user gave the block, or zero. A stamp
     * that fits it is no gap either, since stock resamplers leave "rx_rate" as it was.
     */
    bool marks_gap(port_tag& incoming, uint64_t position, double nominal_rate = 0);

    //! Call in start(), with the position of the next sample.
    void restart(uint64_t position);

private:
    struct time_stamp {
        double seconds; //!< whole, so that the fraction keeps its precision
        double fraction;
    };

    //! The last tag of one key on a port.
    struct setting {
        //! Returns whether this tag is the first on its sample, and repeats the value.
        bool take(const pmt::pmt_t& tagged, uint64_t at);

        std::optional<double> value;
        uint64_t position = 0;
        bool repeated = false;
    };

    //! The time of one sample of a port, and the rate since then.
    struct clock {
        std::optional<time_stamp> time;
        uint64_t position = 0;
        double rate = 0;
        bool stamped = false; //!< ever
        setting rate_tag;
        setting frequency_tag;
    };

    static std::optional<time_stamp> time_in(const pmt::pmt_t& value);
    void set_rate(clock& port, const pmt::pmt_t& value, uint64_t position) const;
    bool jumps(const clock& last,
               time_stamp now,
               uint64_t position,
               double nominal_rate) const;

    std::array<clock, 2> d_clocks;
    uint64_t d_restart = 0;
};

} // namespace gr::poltrack
