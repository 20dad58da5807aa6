// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/equalizer/timing_loop.h"

#include "dsp/equalizer/butterfly_taps.h"
#include <utility>

namespace gr::poltrack::dsp {

namespace {

// In blocks. Each line has twice the memory of the one before.
constexpr double shortest_line_memory = 1.25;
// The errors of the predictions are means over so many measurements.
constexpr double line_error_memory = 32;
// A line must predict better by this share than the one with the next longer memory.
constexpr double shorter_line_price = 0.03;
// Jitter shows as an error of the steadiest line that is so many times the best one's.
constexpr double jitter_ratio = 2.5;
// In symbols. No block moves further.
constexpr double greatest_timing_step = 0.1;
// A jump is at least so many symbols, and so many deviations.
constexpr double least_timing_jump = 0.08;
constexpr double jump_deviations = 6;

} // namespace

void timing_loop::start(size_t fitted_symbols, double variance, bool tuned)
{
    if (!tuned) {
        d_errors.fill(variance);
        d_best = lines - 1;
        d_measurements = 2;
    }
    for (size_t i = 0; i < lines; ++i) {
        // The fit has averaged over all of its blocks, but jitter may have moved them.
        d_lines[i] = trend_filter(std::ldexp(shortest_line_memory, static_cast<int>(i)),
                                  static_cast<double>(fitted_symbols) / equalizer_block,
                                  2);
    }
    d_blocks.clear();
    d_first_block = 0;
    d_delay = d_slope = 0;
}

timing_loop::change timing_loop::next_block()
{
    const auto time =
        static_cast<double>(d_first_block) + static_cast<double>(d_blocks.size()) + 1;
    sampled_block& block = d_blocks.emplace_back();
    for (size_t i = 0; i < lines; ++i) {
        block.predicted[i] = d_lines[i].at(time);
    }
    const double slope = d_lines.back().slope();
    d_delay += slope;
    const double step = std::clamp(
        block.predicted[d_best] - d_delay, -greatest_timing_step, greatest_timing_step);
    block.delay = d_delay += step;
    return { step, (std::exchange(d_slope, slope) - slope) / equalizer_block };
}

void timing_loop::forget_before(int64_t block)
{
    for (; d_first_block < block && !d_blocks.empty(); ++d_first_block) {
        d_blocks.pop_front();
    }
}

void timing_loop::learn(int64_t block, double lateness)
{
    forget_before(block);
    const sampled_block& sampled = d_blocks.front();
    const double delay = sampled.delay - lateness;
    d_measurements = std::min(d_measurements + 1, line_error_memory);
    double least = std::numeric_limits<double>::infinity();
    for (size_t i = 0; i < lines; ++i) {
        d_lines[i].add(static_cast<double>(block) + 1, delay);
        d_errors[i] +=
            (std::pow(delay - sampled.predicted[i], 2) - d_errors[i]) / d_measurements;
        if (const double priced =
                d_errors[i] * (1 + shorter_line_price * static_cast<double>(lines - i));
            priced < least) {
            least = priced;
            d_best = i;
        }
    }
}

void timing_loop::jump(int64_t block, double lateness)
{
    forget_before(block);
    const sampled_block& sampled = d_blocks.front();
    const double change = sampled.delay - lateness - sampled.predicted[d_best];
    for (size_t i = 0; i < lines; ++i) {
        d_lines[i].shift(change);
        for (sampled_block& later : d_blocks) {
            later.predicted[i] += change;
        }
    }
}

bool timing_loop::is_jump(double lateness, double variance) const
{
    return std::abs(lateness) >
           std::max(least_timing_jump,
                    jump_deviations * std::sqrt(std::max(variance, d_errors[d_best])));
}

bool timing_loop::jitters() const
{
    return d_errors.back() > jitter_ratio * d_errors[d_best];
}

} // namespace gr::poltrack::dsp
