// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/equalizer/timing_loop.h"

#include "dsp/equalizer/butterfly_taps.h"
#include <utility>

namespace gr::poltrack::dsp {

namespace {

// In blocks. Each line has twice the memory of the one before.
constexpr double shortest_line_memory = 1.25;
// In blocks, from the sampler to the measurement.
constexpr size_t usual_wait = 6;
// The errors of the predictions are means over so many measurements.
constexpr double line_error_memory = 32;
// A line must predict better by this share than the one with the next longer memory. A
// sampler that moves fast makes the measurements less true.
constexpr double shorter_line_price = 0.1;
// There is jitter if the steadiest line's error has so many times a measurement's
// variance, and is this large in symbols.
constexpr double jitter_ratio = 4;
constexpr double least_jitter = 0.008;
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

void timing_loop::start(size_t fitted_symbols,
                        const std::vector<double>& delays,
                        double variance,
                        bool tuned)
{
    if (!tuned) {
        d_errors.fill(0);
        d_surprise = d_variance = variance;
        d_best = lines - 1;
        d_jitters = false;
        d_measurements = 2;
    }
    for (size_t i = 0; i < lines; ++i) {
        const double memory = std::ldexp(shortest_line_memory, static_cast<int>(i));
        d_lines[i] = trend_filter(memory,
                                  -static_cast<double>(delays.size()),
                                  static_cast<double>(fitted_symbols) / equalizer_block,
                                  2);
    }
    d_blocks.clear();
    d_first_block = 0;
    d_delay = d_slope = 0;
    d_suspicious = false;
    if (!delays.empty()) {
        rehearse(delays);
    }
}

// The fit's path, mirrored in its first point, is a past with the same jitter that leads
// up to the right slope.
void timing_loop::rehearse(const std::vector<double>& delays)
{
    d_errors.fill(0);
    const auto count = static_cast<double>(delays.size());
    for (size_t age = delays.size(); age-- > 0;) {
        const auto miss = [&](size_t line, size_t ahead) {
            const size_t then = age - std::min(age, ahead);
            return std::pow(-delays[then] - d_lines[line].at(-static_cast<double>(then)),
                            2);
        };
        d_surprise = std::max(d_surprise, miss(0, 0) / greatest_surprise);
        for (size_t i = 0; i < lines; ++i) {
            d_errors[i] += miss(i, usual_wait) / count;
            d_lines[i].add(-static_cast<double>(age), -delays[age]);
        }
        choose_line();
    }
    d_measurements = line_error_memory;
}

void timing_loop::choose_line()
{
    double least = std::numeric_limits<double>::infinity();
    for (size_t i = 0; i < lines; ++i) {
        if (const double priced =
                d_errors[i] * (1 + shorter_line_price * static_cast<double>(lines - i));
            priced < least) {
            least = priced;
            d_best = i;
        }
    }
    d_jitters = d_errors.back() > jitter_ratio * d_variance + least_jitter * least_jitter;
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
    block.step = step;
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
    const double change = delay - d_lines[d_jitters ? 0 : d_best].at(time);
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
    d_variance += ((variance > 0 ? variance : d_surprise) - d_variance) / d_measurements;
    learn(time, delay);
    return verdict::followed;
}

void timing_loop::learn(double time, double delay)
{
    const sampled_block& sampled = d_blocks.front();
    for (size_t i = 0; i < lines; ++i) {
        d_lines[i].add(time, delay);
        d_errors[i] +=
            (std::pow(delay - sampled.predicted[i], 2) - d_errors[i]) / d_measurements;
    }
    choose_line();
}

bool timing_loop::alert() const { return d_suspicious || d_jitters; }

} // namespace gr::poltrack::dsp
