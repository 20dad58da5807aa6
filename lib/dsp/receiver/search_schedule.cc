// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/receiver/search_schedule.h"

namespace gr::poltrack::dsp {
namespace {

// These are work, as an agenda counts it.
constexpr double greatest_credit = 3.2;
constexpr double credit_a_symbol = 3e-7;
constexpr double eager_budget = 1.5;
constexpr double routine_budget = 0.35;
constexpr double greatest_diagnosis = 0.6;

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

bool search_schedule::can_search() const { return d_credit > routine_budget / 2; }

double search_schedule::budget() const
{
    return can_search() ? std::min(d_credit, d_news ? eager_budget : routine_budget)
                        : resuming_budget;
}

double search_schedule::diagnosis_budget() const
{
    return d_news ? std::min(d_credit - eager_budget, greatest_diagnosis) : 0;
}

void search_schedule::record(const finding& found, int64_t position, double sps)
{
    constexpr unsigned most_doublings = 16;
    d_credit = std::max(d_credit - found.work, -greatest_credit);
    d_next.reset();
    if (found.progress == search_progress::locked || found.wanted) {
        return;
    }
    if (found.later) {
        d_next = position + static_cast<int64_t>(*found.later);
        return;
    }
    d_news = false;
    const double share =
        found.progress > search_progress::no_clock ? work_with_clock : work_without_clock;
    // A thorough search has looked at all of its opening.
    const double least =
        found.work > 2 * routine_budget ? most_fitted_symbols : first_wait;
    const double wait = std::min(
        std::ldexp(least, static_cast<int>(std::min(d_failures++, most_doublings))),
        std::max(longest_wait, found.work / share));
    d_next = position + std::llround(wait * sps);
}

spectrum_watch::levels spectrum_watch::levels_of(const dual_view& samples)
{
    levels sums{};
    for_each_periodogram(samples, bands, probe / bands, [&](dual_in bins) {
        for (size_t band = 0; band < bands; ++band) {
            sums[band] += std::norm(std::complex<double>(bins.x[band])) +
                          std::norm(std::complex<double>(bins.y[band]));
        }
    });
    return sums;
}

bool spectrum_watch::differs(const dual_view& samples) const
{
    // Noise changes a band by 4.3 dB once in a million looks, and all of them by far less
    // than 1.8 dB. Bands 30 dB below the highest do not count.
    constexpr double band_ratio = 2.7;
    constexpr double total_ratio = 1.5;
    constexpr double depth = 1e-3;
    const levels now = levels_of(samples);
    const double floor =
        depth * std::max(*std::max_element(now.begin(), now.end()),
                         *std::max_element(d_known.begin(), d_known.end()));
    const auto apart = [floor](double a, double b, double ratio) {
        return std::max(a, b) + floor > ratio * (std::min(a, b) + floor);
    };
    double logarithms = 0;
    for (size_t band = 0; band < bands; ++band) {
        if (apart(now[band], d_known[band], band_ratio)) {
            return true;
        }
        logarithms += std::log((now[band] + floor) / (d_known[band] + floor));
    }
    return std::abs(logarithms) > bands * std::log(total_ratio);
}

} // namespace gr::poltrack::dsp
