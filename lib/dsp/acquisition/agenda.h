// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include <algorithm>
#include <cstddef>
#include <functional>
#include <map>

namespace gr::poltrack::dsp {

/*!
 * The steps of a search that are still to be taken, the cheapest first, and the budget of
 * work that bounds them.
 *
 * A price says how unlikely a step is to be the one that leads to lock. Each step costs
 * its parent's price and more. Work is counted, not timed, so that the result is the same
 * on any machine. Its unit is about a second of a present-day core.
 */
class agenda
{
public:
    explicit agenda(double budget) : d_budget(budget) {}

    void add(double extra_price, std::function<void()> step)
    {
        if (d_price + extra_price <= greatest_price) {
            d_steps.emplace(d_price + extra_price, std::move(step));
        }
    }

    void run()
    {
        while (!d_steps.empty() && !spent()) {
            const auto step = d_steps.extract(d_steps.begin());
            d_price = step.key();
            step.mapped()();
        }
    }

    //! Drops all steps, so that new ones start at no price.
    void clear()
    {
        d_steps.clear();
        d_price = 0;
    }

    //! Allows no more work than this from now on.
    void limit(double more) { d_budget = std::min(d_budget, d_work + more); }

    void spend(size_t count, double nanoseconds_each)
    {
        d_work += 1e-9 * nanoseconds_each * static_cast<double>(count);
    }

    bool spent() const { return d_work >= d_budget; }
    double work() const { return d_work; }

private:
    static constexpr double greatest_price = 6;

    std::multimap<double, std::function<void()>> d_steps; // Equal ones keep their order.
    double d_price = 0;
    double d_work = 0;
    double d_budget;
};

//! The work of each kind of step, in nanoseconds.
namespace work_of {
constexpr double transformed_point = 6;
constexpr double surveyed_sample = 40; //!< for the spectrum and the wiring
constexpr double tuned_sample = 200;   //!< for the front end
constexpr double sampled_sample = 12;  //!< for one record
constexpr double separated_symbol = 1200;
constexpr double rotated_symbol = 5;   //!< in one state of the sphere
constexpr double fitted_symbol = 130;  //!< in one pass
constexpr double framed_symbol = 1200; //!< for one search for the pilots
constexpr double tracked_symbol = 200;
constexpr double mirror_lag = 4; //!< for each symbol
constexpr double tried_mixture = 5000;
constexpr double new_format = 5e6;
constexpr double review = 1e7;
} // namespace work_of

} // namespace gr::poltrack::dsp
