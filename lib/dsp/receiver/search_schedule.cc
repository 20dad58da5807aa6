// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/receiver/search_schedule.h"

namespace gr::poltrack::dsp {
namespace {

// These are work, as an agenda counts it.
constexpr double greatest_credit = 4;
constexpr double reserve = 1.7;
constexpr double credit_a_symbol = 4e-7;
constexpr double eager_budget = 1.4;
constexpr double eager_diagnosis = 0.6;
constexpr double routine_budget = 0.3;

// After a failure, news gets this share of the credit, and as much for its diagnosis.
constexpr double later_share = 0.15;

// Without credit, this much is enough to try the last link again as it was.
constexpr double resuming_budget = 1e-3;

// In symbols. The wait doubles after each failure.
constexpr double first_wait = 4000;
constexpr double longest_wait = 1e6;

// The wait also grows until searches take no more than this work for each symbol: about
// as much as lock takes where there is no clock, and ten times as much where there is
// one.
constexpr double work_without_clock = 2e-8;
constexpr double work_with_clock = 2.5e-7;
constexpr double first_work_without_clock = 2e-6; // in the first wait

} // namespace

void search_schedule::restart()
{
    *this = {};
    d_credit = greatest_credit;
}

void search_schedule::note_news(int64_t position)
{
    d_news = true;
    d_failures = 0;
    d_next = position;
}

void search_schedule::pass(double symbols)
{
    d_credit = std::min(d_credit + symbols * credit_a_symbol, greatest_credit);
}

bool search_schedule::due(int64_t position) const
{
    return d_next && position >= *d_next && (d_news || d_credit > reserve);
}

double search_schedule::budget() const
{
    if (d_credit < least_search_budget) {
        return resuming_budget;
    }
    const double for_news =
        d_has_failed ? later_share * d_credit : std::min(d_credit, eager_budget);
    return std::max(d_news ? for_news : routine_budget, least_search_budget);
}

double search_schedule::spare_budget() const
{
    return d_credit > reserve ? routine_budget : resuming_budget;
}

double search_schedule::diagnosis_budget() const
{
    return d_news && d_credit > reserve / 2
               ? (d_has_failed ? later_share * d_credit : eager_diagnosis)
               : 0;
}

void search_schedule::record(const finding& found, int64_t position, double sps)
{
    constexpr unsigned most_doublings = 16;
    d_credit = std::max(d_credit - found.work, -routine_budget);
    d_next.reset();
    if (found.progress == search_progress::locked || found.wanted) {
        d_has_failed = d_has_failed && found.wanted;
        return;
    }
    if (found.progress == search_progress::postponed) {
        d_next =
            position + std::llround((routine_budget - d_credit) / credit_a_symbol * sps);
        return;
    }
    if (found.later) {
        d_next = position + static_cast<int64_t>(*found.later);
        return;
    }
    d_news = false;
    d_has_failed = d_has_failed || found.work > least_search_budget;
    // A thorough search has looked at all of its opening, and one without a clock can
    // wait for the spectrum to change.
    const bool clocked = found.progress > search_progress::no_clock;
    const double least =
        std::max(found.work > 2 * routine_budget ? most_fitted_symbols : first_wait,
                 clocked ? 0 : found.work / first_work_without_clock);
    const double wait = std::min(
        std::ldexp(least, static_cast<int>(std::min(d_failures++, most_doublings))),
        std::max(longest_wait,
                 found.work / (clocked ? work_with_clock : work_without_clock)));
    d_next = position + std::llround(wait * sps);
}

} // namespace gr::poltrack::dsp
