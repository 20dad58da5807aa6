// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/simd/smoothing_kernels.h"

namespace gr::poltrack::dsp {

//! Turns a stream of forward records into two-sided results, a hop at a time, at a fixed
//! delay.
class smoother
{
public:
    explicit smoother(size_t delay);

    void reset();
    size_t delay() const { return d_hop - 1 + d_lookahead; }

    //! Room for the records of up to a frame.
    simd::forward_record* next_records();

    //! Takes the n records written there, and gives the n results that are due.
    void advance(dual_out out, jones* equalizers, size_t n);

private:
    size_t d_hop;
    size_t d_lookahead;
    std::vector<simd::forward_record> d_records;
    size_t d_end = 0;
    std::vector<sample> d_x;
    std::vector<sample> d_y;
    std::vector<jones> d_equalizers;
    size_t d_taken = 0; // of the last hop's results
};

} // namespace gr::poltrack::dsp
