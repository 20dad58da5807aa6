// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/simd/smoothing_kernels.h"

namespace gr::poltrack::dsp {

/*!
 * A fixed-lag smoother. It holds the filter's history, and runs back over it once in a
 * hop of half the delay. So each symbol's estimate looks ahead by at least the other
 * half.
 */
class smoother
{
public:
    explicit smoother(size_t delay);

    void reset();
    size_t delay() const { return d_delay; }

    //! Makes room for the filter's results on an update interval.
    void begin_interval();

    simd::filter_history history();
    simd::history_cursor& cursor() { return d_cursor; }

    //! Gives the n results that are due once the filter has had n more symbols.
    void advance(dual_out out, jones* equalizers, size_t n);

private:
    void smooth_hop();
    size_t put_whole_blocks(dual_out out, jones* equalizers, size_t n);

    size_t d_delay;
    size_t d_columns;
    std::vector<float> d_rows;
    std::vector<simd::block_record> d_records;
    std::vector<simd::side_records> d_sides;
    simd::history_cursor d_cursor;
    size_t d_next_record = 0; // the first whose symbols are not yet recovered
    size_t d_smoothed_end = 0;
    size_t d_silent = 0; // symbols left before the first result

    // A block that goes out in parts.
    dual_buffer<simd::max_block> d_block;
    std::array<jones, simd::max_block> d_equalizers{};
    size_t d_ready = 0;
    size_t d_taken = 0;
};

} // namespace gr::poltrack::dsp
