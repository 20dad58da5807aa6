// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/link/error_counter.h"

namespace gr::poltrack::dsp {

/*!
 * An error counter for streams that come in any pieces, with an unknown delay in each
 * received polarization. A sliding cross-correlation finds the delays.
 */
class probe
{
public:
    //! The first `skip` symbols are not counted.
    probe(const constellation::sptr& format,
          bool differential,
          int64_t max_delay,
          int64_t skip);

    //! How many more symbols complete a block, and so can change the counts.
    size_t room() const
    {
        return d_skip > 0 ? std::min<uint64_t>(d_skip, block) : block - d_pending;
    }

    //! Takes at most room() symbols.
    void add(dual_in received, dual_in sent, size_t n);

    //! A copy of the counter that has also counted the unfinished block.
    error_counter finished();

    //! From the next received symbol on.
    void set_format(const constellation::sptr& format)
    {
        flush();
        d_counter.set_format(format);
    }

    //! After both streams have lost symbols, which are no errors of the link.
    void splice()
    {
        flush();
        d_counter.suspend();
        d_failed_searches = d_until_search = 0;
    }

    const error_counter& counter() const { return d_counter; }
    void clear()
    {
        flush();
        d_counter.clear();
    }

    //! By how many symbols the received X lags.
    int64_t delay() const { return d_delays[0]; }

private:
    static constexpr size_t block = error_counter::block;

    using delays = std::array<int64_t, 2>; // of the received X and Y

    //! The latest n symbols of each stream that belong together under these delays.
    std::pair<dual_in, dual_in> latest(delays lags, size_t n) const;

    void count_pending(error_counter& counter);
    void flush();
    void follow_delays();
    std::optional<delays> search_delays() const;

    error_counter d_counter;
    size_t d_max_delay;
    uint64_t d_skip;
    std::array<std::vector<sample>, 4> d_history; // received X, Y; sent X, Y
    size_t d_end;
    uint64_t d_seen = 0;
    size_t d_pending = 0;
    delays d_delays{};
    size_t d_failed_searches = 0;
    size_t d_until_search = 0; // blocks
};

} // namespace gr::poltrack::dsp
