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
// A jump is at least so many symbols, and so many deviations. Wrong decisions make even a
// large one measure little more than a tenth of a symbol.
constexpr double least_timing_jump = 0.06;
constexpr double jump_deviations = 6;
constexpr double suspect_share = 0.4;
// A change counts as at most so many times the usual square.
constexpr double greatest_surprise = 5;

} // namespace

void timing_loop::start(size_t fitted_symbols, double variance, bool tuned)
{
    if (!tuned) {
        d_errors.fill(0);
        d_surprise = variance;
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
    d_suspicious = false;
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

timing_loop::verdict timing_loop::take(int64_t block, double lateness, double variance)
{
    forget_before(block);
    const double time = static_cast<double>(block) + 1;
    const double delay = d_blocks.front().delay - lateness;
    const double change = delay - d_lines[d_best].at(time);
    const double jump_size = std::max(
        least_timing_jump, jump_deviations * std::sqrt(std::max(variance, d_surprise)));
    if (std::abs(change) > jump_size) {

        return verdict::jumped;
    }
    // A jump within this block shows only in part.
    if (std::abs(change) > suspect_share * jump_size &&
        !std::exchange(d_suspicious, true)) {
        return verdict::suspect;
    }
    d_suspicious = d_suspicious && std::abs(change) > suspect_share * jump_size;
    d_measurements = std::min(d_measurements + 1, line_error_memory);
    // One that was missed must not hide the next.
    d_surprise +=
        (std::min(change * change, greatest_surprise * std::max(variance, d_surprise)) -
         d_surprise) /
        d_measurements;
    learn(time, delay);
    return verdict::followed;
}

void timing_loop::learn(double time, double delay)
{
    const sampled_block& sampled = d_blocks.front();
    double least = std::numeric_limits<double>::infinity();
    for (size_t i = 0; i < lines; ++i) {
        d_lines[i].add(time, delay);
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

bool timing_loop::alert() const
{
    return d_suspicious || d_errors.back() > jitter_ratio * d_errors[d_best];
}

} // namespace gr::poltrack::dsp
