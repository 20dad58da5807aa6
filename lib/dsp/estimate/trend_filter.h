// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include <algorithm>
#include <cmath>

namespace gr::poltrack::dsp {

//! A straight line through measurements at any times, by least squares with weights that
//! fade.
class trend_filter
{
public:
    //! The memory is a time constant. It starts as if zero had been measured at each
    //! `spacing` over the `past` before `time`.
    explicit trend_filter(double memory = 1,
                          double time = 0,
                          double past = 0,
                          double spacing = 1)
        : d_memory(memory), d_time(time)
    {
        for (double age = 0; age < std::max(past, 2 * spacing); age += spacing) {
            const double weight = std::exp(-age / memory);
            d_weight += weight;
            d_times -= weight * age;
            d_squares += weight * age * age;
        }
    }

    double at(double time) const { return d_level + d_slope * (time - d_time); }
    double slope() const { return d_slope; }

    //! Times must rise.
    void add(double time, double value)
    {
        // After a long silence, the line through the last measurements still counts.
        constexpr double oldest = 6;
        const double elapsed = time - d_time;
        const double fading = std::exp(-std::min(elapsed / d_memory, oldest));
        d_squares = fading * (d_squares - elapsed * (2 * d_times - elapsed * d_weight));
        d_times = fading * (d_times - elapsed * d_weight);
        d_weight = fading * d_weight + 1;

        const double step =
            (value - at(time)) / (d_weight * d_squares - d_times * d_times);
        d_level = at(time) + d_squares * step;
        d_slope -= d_times * step;
        d_time = time;
    }

private:
    double d_memory;
    double d_time; // of the last measurement, from which the sums count
    double d_level = 0;
    double d_slope = 0;
    // The sums of the weights, and of those times the time and its square.
    double d_weight = 0;
    double d_times = 0;
    double d_squares = 0;
};

} // namespace gr::poltrack::dsp
