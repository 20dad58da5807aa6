// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/estimate/trend_filter.h"
#include <array>
#include <cstdint>
#include <deque>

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

    //! From a clock that was fitted to so many symbols. `variance` is that of a timing
    //! error, until it has been measured. If `tuned`, the choice of line stays.
    void start(size_t fitted_symbols, double variance, bool tuned);

    change next_block();
    //! By how many symbols a block was sampled late. Blocks are counted from the start,
    //! and those before this one are forgotten.
    void learn(int64_t block, double lateness);
    void forget_before(int64_t block);

    //! Follows a jump at once, and learns nothing else from it.
    void jump(int64_t block, double lateness);

    //! Whether that is a jump, which noise of this variance does not explain.
    bool is_jump(double lateness, double variance) const;
    //! Whether the timing moves so fast that every block should be measured.
    bool jitters() const;

private:
    static constexpr size_t lines = 7;

    struct sampled_block {
        double delay;
        std::array<double, lines> predicted;
    };

    std::array<trend_filter, lines> d_lines;
    std::array<double, lines> d_errors{}; // the mean square of each one's predictions
    size_t d_best = lines - 1;
    double d_measurements = 0;
    std::deque<sampled_block> d_blocks;
    int64_t d_first_block = 0;
    double d_delay = 0; // of the last block, and its growth in a block
    double d_slope = 0;
};

} // namespace gr::poltrack::dsp
