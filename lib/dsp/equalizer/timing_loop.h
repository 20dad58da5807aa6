// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/estimate/trend_filter.h"
#include <array>
#include <cstdint>
#include <deque>
#include <vector>

namespace gr::poltrack::dsp {

/*!
 * Follows the symbol clock and its jitter, a block at a time.
 *
 * A block's timing error is known only long after it was sampled. So the loop adds it to
 * the delay that the block had, fits straight lines of several memories to those sums,
 * and samples by the line that has lately predicted best across that wait.
 */
class timing_loop
{
public:
    //! What the sampler is to change before its next block.
    struct change {
        double delay;  //!< symbols
        double faster; //!< as a fraction of the clock's rate
    };

    //! From a clock that was fitted to so many symbols, with these delays if it jitters.
    //! `variance` is that of a timing error, until it has been measured. If `tuned`, the
    //! choice of line stays.
    void start(size_t fitted_symbols,
               const std::vector<double>& delays,
               double variance,
               bool tuned);

    change next_block();
    double step_of(int64_t block) const { return d_blocks[block - d_first_block].step; }
    //! So much of a block's lateness has been cancelled before its errors are measured.
    void note_cancelled(int64_t block, double lateness)
    {
        d_blocks[block - d_first_block].cancelled = lateness;
    }
    double cancelled(int64_t block) const
    {
        return d_blocks[block - d_first_block].cancelled;
    }

    enum class verdict {
        followed,
        suspect, //!< The next block should be measured too.
        jumped
    };

    /*!
     * Takes by how many symbols a block was sampled late, with the variance of that or
     * else 0. Blocks are counted from the start. Jitter is smooth, so a sudden change is
     * a jump, from which nothing is learnt.
     */
    verdict take(int64_t block, double lateness, double variance);
    void forget_before(int64_t block);

    //! Whether every block should be measured.
    bool alert() const;

private:
    static constexpr size_t lines = 7;

    struct sampled_block {
        double delay;
        double step; //!< from the block before, beyond the clock's rate
        double cancelled;
        std::array<double, lines> predicted;
    };

    void rehearse(const std::vector<double>& delays);
    void choose_line();
    void learn(double time, double delay);

    std::array<trend_filter, lines> d_lines;
    std::array<double, lines> d_errors{}; // the mean square of each one's predictions
    size_t d_best = lines - 1;
    double d_measurements = 0;
    // The mean square of the best line's error, from one measurement to the next.
    double d_surprise = 0;
    double d_variance = 0; // of a measurement
    bool d_suspicious = false;
    bool d_jitters = false;
    std::deque<sampled_block> d_blocks;
    int64_t d_first_block = 0;
    double d_delay = 0; // of the last block, and its growth in a block
    double d_slope = 0;
};

} // namespace gr::poltrack::dsp
