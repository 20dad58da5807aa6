// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/acquisition/search.h"

namespace gr::poltrack::dsp {

/*!
 * When a receiver without lock searches, and with how much work.
 *
 * Work is paid from a credit that grows with the stream, so that a live stream can always
 * catch up. A search after news, such as a gap, a loss or a change of the spectrum, may
 * take much of it. Others take little, and come ever further apart.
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

    bool due(int64_t position) const { return d_next && position >= *d_next; }

    //! Whether no search has looked into the latest news yet.
    bool has_news() const { return d_news; }

    //! Whether more news would bring a search forward.
    bool awaits_news() const { return !d_news && can_search(); }

    //! For a search now, and for its diagnosis.
    double budget() const;
    double diagnosis_budget() const;

    //! Pays for a search at a position, and sets the next.
    void record(const finding& found, int64_t position, double sps);

private:
    bool can_search() const;

    double d_credit = 0;
    bool d_news = true;
    unsigned d_failures = 0; // since the news
    std::optional<int64_t> d_next;
};

//! Notices that the spectrum has changed, as when a signal comes out of noise.
class spectrum_watch
{
public:
    //! Takes the spectrum of these samples as the one that is known.
    void remember(const dual_view& samples) { d_known = levels_of(samples); }

    bool differs(const dual_view& samples) const;

    //! So many samples are enough.
    static constexpr size_t probe = 2048;

private:
    static constexpr size_t bands = 32;
    using levels = std::array<double, bands>;

    static levels levels_of(const dual_view& samples);

    levels d_known{};
};

} // namespace gr::poltrack::dsp
