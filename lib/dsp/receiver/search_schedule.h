// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/acquisition/search.h"

namespace gr::poltrack::dsp {

/*!
 * When a receiver without lock searches, and with how much work.
 *
 * Work is paid from a credit that grows with the stream, so that a live stream can always
 * catch up. News, such as a gap, a loss or a change of the spectrum, calls for a search
 * at once. The first gets much work, and those after a failure a share of what is left.
 * Searches without news get little, come ever further apart, and leave a reserve for
 * news.
 */
class search_schedule
{
public:
    //! With the full credit, and news.
    void restart();

    //! Something has happened that calls for a search at this position.
    void note_news(int64_t position);

    //! So many symbols have gone by.
    void pass(double symbols);

    bool due(int64_t position) const;

    //! Whether no search has looked into the latest news yet.
    bool has_news() const { return d_news; }

    //! For a search now, and for its diagnosis.
    double budget() const;
    double diagnosis_budget() const;

    //! For a search that must leave the reserve to the next.
    double spare_budget() const;

    //! Pays for a search at a position, and sets the next.
    void record(const finding& found, int64_t position, double sps);

private:
    double d_credit = 0;
    bool d_news = true;
    bool d_has_failed = false; // since the last lock
    unsigned d_failures = 0;   // since the news
    std::optional<int64_t> d_next;
};

} // namespace gr::poltrack::dsp
