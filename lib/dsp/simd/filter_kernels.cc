// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/simd/filter_kernels.h"

// clang-format off
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/simd/filter_kernels.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>
// clang-format on

#include "dsp/simd/quad-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::poltrack::dsp::simd::HWY_NAMESPACE {
namespace {

using tap = fir_window::tap;

template <bool Conjugate>
HWY_INLINE batch second_branch(batch r)
{
    return Conjugate ? r.signs<1, -1, 1, -1>() : swap_xy(r);
}

HWY_INLINE batch add_product(batch sum, const sample* pair, batch r)
{
    return sum
        .plus(batch::of(pair[0].real(), pair[0].real(), pair[1].real(), pair[1].real()),
              r)
        .plus<-1, 1, -1, 1>(
            batch::of(pair[0].imag(), pair[0].imag(), pair[1].imag(), pair[1].imag()),
            swap_iq(r));
}

template <bool Conjugate>
void filter_with(const fir_window& window, const tap* taps, dual_out out)
{
    // Two vectors of outputs share each tap that is loaded.
    for (size_t k = 0; k < window.outputs(); k += 2 * wide_lanes) {
        batch early = batch::all(0);
        batch late = early;
        for (size_t j = 0; j < window.taps(); ++j) {
            const batch r = batch::load(window.rows_for(j) + k, window.stride());
            const batch s =
                batch::load(window.rows_for(j) + k + wide_lanes, window.stride());
            early = add_product(add_product(early, taps[j].data(), r),
                                &taps[j][2],
                                second_branch<Conjugate>(r));
            late = add_product(add_product(late, taps[j].data(), s),
                               &taps[j][2],
                               second_branch<Conjugate>(s));
        }
        early.store(out + k);
        late.store(out + k + wide_lanes);
    }
}

template <bool Conjugate>
void gradient_with(const fir_window& window, const float* error, tap* sums)
{
    for (size_t j = 0; j < window.taps(); ++j) {
        batch first = batch::all(0);
        batch second = first;
        for (size_t k = 0; k < window.outputs(); k += wide_lanes) {
            const batch r = batch::load(window.rows_for(j) + k, window.stride());
            const batch e = batch::load(error + k, window.outputs());
            first = correlate(first, r, e);
            second = correlate(second, second_branch<Conjugate>(r), e);
        }
        const point a = total(first);
        const point b = total(second);
        sums[j] = { a[0], a[1], b[0], b[1] };
    }
}

} // namespace

//! n is a multiple of 16.
void to_rows(dual_in in, float* rows, size_t n)
{
    for (size_t k = 0; k < n; k += wide_lanes) {
        batch::load(in + k).store(rows + k, n);
    }
}

void weigh(const float* rows,
           size_t stride,
           std::ptrdiff_t origin,
           const weighing* jobs,
           size_t length,
           dual_out out,
           size_t n)
{
    batch_totals sums;
    for (size_t k = 0; k < n; k += wide_lanes) {
        for (size_t lane = 0; lane < wide_lanes; ++lane) {
            const weighing& job = jobs[std::min(k + lane, n - 1)];
            const float* from = rows + (job.first - origin);
            batch sum = batch::load(from, stride) * batch::load(job.weights, 0);
            for (size_t i = wide_lanes; i < length; i += wide_lanes) {
                sum = sum.plus(batch::load(from + i, stride),
                               batch::load(job.weights + i, 0));
            }
            sums.set(lane, sum);
        }
        store_up_to(sums.reduce(), out + k, n - k);
    }
}

void fir_filter(const fir_window& window, const tap* taps, dual_out out)
{
    window.second() == fir_window::branch::conjugate
        ? filter_with<true>(window, taps, out)
        : filter_with<false>(window, taps, out);
}

void fir_gradient(const fir_window& window, dual_in error, tap* sums)
{
    std::vector<float> rows(4 * window.outputs());
    to_rows(error, rows.data(), window.outputs());
    window.second() == fir_window::branch::conjugate
        ? gradient_with<true>(window, rows.data(), sums)
        : gradient_with<false>(window, rows.data(), sums);
}

} // namespace gr::poltrack::dsp::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::poltrack::dsp::simd {

HWY_EXPORT(to_rows);
HWY_EXPORT(weigh);
HWY_EXPORT(fir_filter);
HWY_EXPORT(fir_gradient);

void sample_rows::load(dual_in in, std::ptrdiff_t first, std::ptrdiff_t end)
{
    d_first = first;
    d_rows.resize(4 * static_cast<size_t>((end - first + 15) / 16 * 16));
    HWY_DYNAMIC_DISPATCH(to_rows)
    ({ in.x + first, in.y + first }, d_rows.data(), d_rows.size() / 4);
}

void sample_rows::weigh(const weighing* jobs, size_t length, dual_out out, size_t n) const
{
    HWY_DYNAMIC_DISPATCH(weigh)
    (d_rows.data(), d_rows.size() / 4, d_first, jobs, length, out, n);
}

fir_window::fir_window(size_t outputs, size_t taps, size_t step, branch second)
    : d_outputs(outputs),
      d_taps(taps),
      d_step(step),
      d_stride(outputs + (taps - 1) / step),
      d_second(second),
      d_rows(4 * step * d_stride),
      d_offsets(taps)
{
    for (size_t j = 0; j < taps; ++j) {
        d_offsets[j] = 4 * (j % step) * d_stride + j / step;
    }
}

void fir_window::load(dual_in in, float gain)
{
    for (size_t phase = 0; phase < d_step; ++phase) {
        for (size_t p = 0; p < 2; ++p) {
            const sample* from = in[p] - d_taps / 2 + phase;
            float* real = d_rows.data() + (4 * phase + 2 * p) * d_stride;
            for (size_t k = 0; k < d_stride; ++k) {
                real[k] = gain * from[k * d_step].real();
                real[d_stride + k] = gain * from[k * d_step].imag();
            }
        }
    }
}

void fir_window::filter(const tap* taps, dual_out out) const
{
    HWY_DYNAMIC_DISPATCH(fir_filter)(*this, taps, out);
}

void fir_window::gradient(dual_in error, tap* sums) const
{
    HWY_DYNAMIC_DISPATCH(fir_gradient)(*this, error, sums);
}

} // namespace gr::poltrack::dsp::simd
#endif
