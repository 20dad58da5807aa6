// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/core/types.h"

#include <volk/volk_alloc.hh>

namespace gr::poltrack::dsp::simd {

//! A real filter at one position.
struct weighing {
    std::ptrdiff_t first;
    const float* weights;
};

//! Samples as rows of Re x, Im x, Re y and Im y, which load faster where many filters
//! read them.
class sample_rows
{
public:
    //! Takes the samples from `first` up to `end`, and up to 15 more.
    void load(dual_in in, std::ptrdiff_t first, std::ptrdiff_t end);

    //! out[k] = the sum of weights[i] in[first + i] for each job. `length` is a multiple
    //! of 16.
    void weigh(const weighing* jobs, size_t length, dual_out out, size_t n) const;

private:
    volk::vector<float> d_rows;
    std::ptrdiff_t d_first = 0;
};

/*!
 * The input of a short two-branch FIR filter, laid out to vectorize over its outputs.
 *
 * Output k is the sum over taps j of a_j r[k step + j] + b_j r'[k step + j], where r' is
 * the other polarization (a 2 x 2 butterfly) or the conjugate (a widely linear filter).
 */
class fir_window
{
public:
    enum class branch { other_polarization, conjugate };

    //! a for X and for Y, then b for X and for Y.
    using tap = std::array<sample, 4>;

    //! `outputs` is a multiple of 32.
    fir_window(size_t outputs, size_t taps, size_t step, branch second);

    //! Takes the samples about `in`, times a gain: the middle tap of output 0 meets
    //! in[0].
    void load(dual_in in, float gain = 1);

    void filter(const tap* taps, dual_out out) const;

    //! For each tap, the sum of error x conj(what it multiplies).
    void gradient(dual_in error, tap* sums) const;

    size_t outputs() const { return d_outputs; }
    size_t taps() const { return d_taps; }
    size_t stride() const { return d_stride; }
    branch second() const { return d_second; }
    const float* rows_for(size_t tap_index) const
    {
        return d_rows.data() + d_offsets[tap_index];
    }

private:
    size_t d_outputs;
    size_t d_taps;
    size_t d_step;
    size_t d_stride;
    branch d_second;
    std::vector<float> d_rows; // [sample of the step][Re x, Im x, Re y, Im y][output]
    std::vector<size_t> d_offsets;
};

} // namespace gr::poltrack::dsp::simd
