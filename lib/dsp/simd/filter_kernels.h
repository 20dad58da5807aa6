// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/core/jones.h"

#include <volk/volk_alloc.hh>

// The receiver's filters and mixers.
namespace gr::poltrack::dsp::simd {

//! Copies the samples, with zero for each part that is NaN, or whose size is not from
//! 1e-12 to 1e12.
void copy_finite(const sample* in, sample* out, size_t n);

//! out[k] = in[k] exp(i (phase + k step)), in place if need be.
void mix(dual_in in, double phase, double step, dual_out out, size_t n);

//! Adds amplitude exp(i k step) to sample k.
void add_tone(point amplitude, double step, dual_out samples, size_t n);

//! A bank of real filters, one for each fraction of a sample.
struct polyphase_bank {
    static constexpr unsigned fraction_bits = 8;
    static constexpr size_t fractions = 1U << fraction_bits;
    //! Positions are whole numbers, in units of 2^-32 samples.
    static constexpr unsigned position_bits = 32;

    static constexpr size_t shortest = 8;

    size_t length = 0;           //!< a multiple of the shortest
    volk::vector<float> weights; //!< [fraction][tap], each twice: for I and for Q
};

//! The phasors exp(i (phase + k step)).
struct phase_ramp {
    double phase = 0;
    double step = 0;
};

/*!
 * With p = first + k step, out[k] is the sum over i of in[floor(p) + i] times weight i of
 * the fraction of p. It is then multiplied by the ramp's phasor.
 */
void resample(const polyphase_bank& bank,
              dual_in in,
              uint64_t first,
              uint64_t step,
              phase_ramp ramp,
              dual_out out,
              size_t n);

/*!
 * A correction, `image`, was added to make `predicted`, and a tracker has since rotated
 * that by some phase into `tracked`, and added `leak`. This gives `tracked` the
 * correction that suits its new phase, in which the image turns the other way. n is a
 * multiple of 16.
 */
void rephase_correction(
    dual_in predicted, dual_in image, point leak, dual_out tracked, size_t n);

/*!
 * The input r of short FIR filters, laid out to vectorize over their outputs.
 *
 * A filter of a given reach has 2 reach + 1 taps, and is passed by its middle one. In
 * output k, tap j meets r[k step + j].
 */
class fir_window
{
public:
    static constexpr size_t outputs = 160;
    //! load() reads up to this many samples beyond the reach.
    static constexpr size_t overread = 34;

    //! `step` is 1 or 2.
    fir_window(size_t greatest_reach, size_t step);

    void load(dual_in in, size_t reach);

    //! A 2 x 2 butterfly filter: the sum of taps[j] r.
    void filter(const jones* taps, dual_out out) const;

    //! The sum of taps[j] r, in each polarization.
    void filter_each(const point* taps, dual_out out) const;
    //! The sum of taps[j] conj(r), in each polarization.
    void filter_image(const point* taps, dual_out out) const;

    //! For each tap, the sum of error r^H.
    void gradient(dual_in error, jones* sums) const;

    //! For each tap, the sum of error r, in each polarization.
    void image_gradient(dual_in error, point* sums) const;

    std::ptrdiff_t reach() const { return d_reach; }
    size_t step() const { return d_step; }
    size_t stride() const { return d_stride; }
    const float* rows_for(std::ptrdiff_t tap) const
    {
        const auto place = static_cast<size_t>(tap + d_origin);
        return d_rows.data() +
               (d_step == 1 ? place : 4 * (place % 2) * d_stride + place / 2);
    }

private:
    size_t d_step;
    size_t d_stride;
    std::ptrdiff_t d_reach = 0;
    std::ptrdiff_t d_origin = 0; // samples loaded before r[0]
    volk::vector<float> d_rows;  // [sample of the step][Re x, Im x, Re y, Im y][output]
};

} // namespace gr::poltrack::dsp::simd
