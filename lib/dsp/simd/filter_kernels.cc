// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/simd/filter_kernels.h"

// clang-format off
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/simd/filter_kernels.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>
// clang-format on

#include "dsp/simd/interleaved-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::poltrack::dsp::simd::HWY_NAMESPACE {
namespace {

constexpr size_t window_outputs = fir_window::outputs;

// Rounding builds up along a product of phasors, so each such stretch starts afresh.
constexpr size_t phasor_stretch = 512;

//! Two vectors of one polarization's samples. Their eight sums hide each other's latency.
struct complex_rows {
    static HWY_INLINE complex_rows load(const float* real, size_t stride)
    {
        const wide_tag tag;
        return { hn::LoadU(tag, real),
                 hn::LoadU(tag, real + stride),
                 hn::LoadU(tag, real + wide_lanes),
                 hn::LoadU(tag, real + stride + wide_lanes) };
    }

    //! Adds weight r, or weight conj(r).
    template <bool Conjugate>
    HWY_INLINE void add(const sample& weight, const complex_rows& r)
    {
        const wide a = splat(floats(&weight)[0]);
        const wide b = splat(floats(&weight)[1]);
        const auto add_one = [&](wide& re, wide& im, wide r_re, wide r_im) HWY_ATTR {
            re = hn::MulAdd(a, r_re, re);
            im = hn::MulAdd(b, r_re, im);
            re = Conjugate ? hn::MulAdd(b, r_im, re) : hn::NegMulAdd(b, r_im, re);
            im = Conjugate ? hn::NegMulAdd(a, r_im, im) : hn::MulAdd(a, r_im, im);
        };
        add_one(early_real, early_imag, r.early_real, r.early_imag);
        add_one(late_real, late_imag, r.late_real, r.late_imag);
    }

    HWY_INLINE void store(sample* to) const
    {
        hn::StoreInterleaved2(early_real, early_imag, wide_tag(), floats(to));
        hn::StoreInterleaved2(late_real, late_imag, wide_tag(), floats(to + wide_lanes));
    }

    wide early_real;
    wide early_imag;
    wide late_real;
    wide late_imag;
};

// One input at a time is added to both outputs, which fits sixteen registers.
template <bool Conjugate, class Tap>
HWY_INLINE void filter_with(const fir_window& window, const Tap* taps, dual_out out)
{
    const size_t stride = window.stride();
    const std::ptrdiff_t reach = window.reach();
    const auto step = static_cast<std::ptrdiff_t>(window.step());
    for (size_t k = 0; k < window_outputs; k += 2 * wide_lanes) {
        complex_rows x{ splat(0), splat(0), splat(0), splat(0) };
        complex_rows y = x;
        for (std::ptrdiff_t first = -reach; first < step - reach; ++first) {
            const float* rows = window.rows_for(first) + k;
            for (std::ptrdiff_t j = first; j <= reach; j += step, ++rows) {
                if constexpr (std::is_same_v<Tap, jones>) {
                    const complex_rows from_x = complex_rows::load(rows, stride);
                    x.add<false>(taps[j][0], from_x);
                    y.add<false>(taps[j][2], from_x);
                    const complex_rows from_y =
                        complex_rows::load(rows + 2 * stride, stride);
                    x.add<false>(taps[j][1], from_y);
                    y.add<false>(taps[j][3], from_y);
                } else {
                    x.add<Conjugate>(taps[j][0], complex_rows::load(rows, stride));
                    y.add<Conjugate>(taps[j][1],
                                     complex_rows::load(rows + 2 * stride, stride));
                }
            }
        }
        x.store(out.x + k);
        y.store(out.y + k);
    }
}

struct error_rows {
    explicit HWY_INLINE error_rows(dual_in error)
    {
        for (size_t k = 0; k < window_outputs; k += wide_lanes) {
            batch::load(error + k).store(rows.data() + k, window_outputs);
        }
    }
    HWY_INLINE batch at(size_t k) const
    {
        return batch::load(rows.data() + k, window_outputs);
    }

    alignas(64) std::array<float, 4 * window_outputs> rows;
};

//! Where a resampler's output finds its samples and its weights.
template <size_t FixedLength>
struct polyphase_cursor {
    HWY_INLINE size_t length() const
    {
        return FixedLength > 0 ? FixedLength : any_length;
    }
    HWY_INLINE size_t first_sample() const
    {
        return position >> polyphase_bank::position_bits;
    }
    HWY_INLINE const float* weights() const
    {
        constexpr unsigned fine =
            polyphase_bank::position_bits - polyphase_bank::fraction_bits;
        return table + (position >> fine) % polyphase_bank::fractions * 2 * length();
    }

    const float* table;
    size_t any_length;
    uint64_t position;
    uint64_t step;
};

#if POLTRACK_HAS_VECTORS

// A filter of eight taps fills two of these vectors, so wider ones would gain nothing.
using tap_tag = hn::CappedTag<float, 8>;
using tap_vector = hn::Vec<tap_tag>;
constexpr size_t tap_lanes = hn::MaxLanes(tap_tag());

//! Complex numbers in X and in Y, as they lie in memory.
struct dual_vector {
    tap_vector x;
    tap_vector y;
};

//! The next output, as partial sums across the vectors.
template <class Cursor>
HWY_INLINE dual_vector weigh_next(Cursor& cursor, dual_in in)
{
    const tap_tag tag;
    const float* x = floats(in.x + cursor.first_sample());
    const float* y = floats(in.y + cursor.first_sample());
    const float* weights = cursor.weights();
    cursor.position += cursor.step;
    dual_vector sums{ hn::Mul(hn::LoadU(tag, weights), hn::LoadU(tag, x)),
                      hn::Mul(hn::LoadU(tag, weights), hn::LoadU(tag, y)) };
    for (size_t i = tap_lanes; i < 2 * cursor.length(); i += tap_lanes) {
        const tap_vector weight = hn::LoadU(tag, weights + i);
        sums = { hn::MulAdd(weight, hn::LoadU(tag, x + i), sums.x),
                 hn::MulAdd(weight, hn::LoadU(tag, y + i), sums.y) };
    }
    return sums;
}

//! In each 128-bit block: the sum of a's two complex numbers, and then that of b's.
HWY_INLINE tap_vector add_within_blocks(tap_vector a, tap_vector b)
{
    const hn::Repartition<uint64_t, tap_tag> pairs;
    const auto left = hn::BitCast(pairs, a);
    const auto right = hn::BitCast(pairs, b);
    return hn::Add(hn::BitCast(tap_tag(), hn::InterleaveLower(pairs, left, right)),
                   hn::BitCast(tap_tag(), hn::InterleaveUpper(pairs, left, right)));
}

//! As many outputs as a vector holds.
template <class Cursor>
HWY_INLINE dual_vector resample_vector(Cursor& cursor, dual_in in)
{
    const auto next_two = [&]() HWY_ATTR {
        const dual_vector a = weigh_next(cursor, in);
        const dual_vector b = weigh_next(cursor, in);
        return dual_vector{ add_within_blocks(a.x, b.x), add_within_blocks(a.y, b.y) };
    };
    const dual_vector early = next_two();
    if constexpr (tap_lanes == 4) {
        return early;
    }
    const auto add_blocks = [](tap_vector a, tap_vector b) HWY_ATTR {
        return hn::Add(hn::ConcatUpperLower(tap_tag(), b, a),
                       hn::ConcatLowerUpper(tap_tag(), b, a));
    };
    const dual_vector late = next_two();
    return { add_blocks(early.x, late.x), add_blocks(early.y, late.y) };
}

#endif

template <class Cursor>
HWY_INLINE void
resample_with(Cursor cursor, dual_in in, phase_ramp ramp, dual_out out, size_t n)
{
    std::complex<double> phasor = std::polar(1.0, ramp.phase);
    const std::complex<double> advance = std::polar(1.0, ramp.step);
    size_t k = 0;
#if POLTRACK_HAS_VECTORS
    const tap_tag tag;
    std::array<sample, tap_lanes / 2> start;
    std::array<sample, tap_lanes / 2> leaps;
    std::complex<double> leap = 1;
    for (sample& value : start) {
        value = sample(phasor * leap);
        leap *= advance;
    }
    leaps.fill(sample(leap));
    const tap_vector leap_vector = hn::LoadU(tag, floats(leaps.data()));
    tap_vector phasors = hn::LoadU(tag, floats(start.data()));
    for (; k + start.size() <= n; k += start.size()) {
        const auto [x, y] = resample_vector(cursor, in);
        hn::StoreU(complex_product(phasors, x), tag, floats(out.x + k));
        hn::StoreU(complex_product(phasors, y), tag, floats(out.y + k));
        phasors = complex_product(leap_vector, phasors);
    }
    hn::StoreU(phasors, tag, floats(start.data()));
    phasor = start[0];
#endif
    for (; k < n; ++k, cursor.position += cursor.step, phasor *= advance) {
        const dual_in from = in + cursor.first_sample();
        point sum{};
        for (size_t i = 0; i < cursor.length(); ++i) {
            const float weight = cursor.weights()[2 * i];
            sum = { sum[0] + weight * from.x[i], sum[1] + weight * from.y[i] };
        }
        out.x[k] = sum[0] * sample(phasor);
        out.y[k] = sum[1] * sample(phasor);
    }
}

} // namespace

void copy_finite(const sample* in, sample* out, size_t n)
{
    // Squares of numbers outside this range would be denormal, or overflow their sums.
    constexpr float least = 1e-12F;
    constexpr float most = 1e12F;
    // In floats. The input often comes from memory, and the CPU stops at each page's end.
    constexpr size_t ahead = 512;
    const float* from = floats(in);
    float* to = floats(out);
    size_t k = 0;
    for (; k + wide_lanes <= 2 * n; k += wide_lanes) {
        hwy::Prefetch(from + k + ahead);
        const wide value = hn::LoadU(wide_tag(), from + k);
        const auto sane = hn::And(hn::Gt(hn::Abs(value), splat(least)),
                                  hn::Lt(hn::Abs(value), splat(most)));
        hn::StoreU(hn::IfThenElseZero(sane, value), wide_tag(), to + k);
    }
    for (; k < 2 * n; ++k) {
        to[k] = std::abs(from[k]) > least && std::abs(from[k]) < most ? from[k] : 0;
    }
}

void mix(dual_in in, double phase, double step, dual_out out, size_t n)
{
    const std::complex<double> advance = std::polar(1.0, step);
    for (size_t first = 0; first < n; first += phasor_stretch) {
        const size_t end = std::min(n, first + phasor_stretch);
        std::complex<double> phasor =
            std::polar(1.0, phase + step * static_cast<double>(first));
        size_t k = first;
#if POLTRACK_HAS_VECTORS
        std::array<sample, 2 * complex_lanes> start;
        std::array<sample, complex_lanes> leaps;
        std::complex<double> leap = 1;
        for (sample& value : start) {
            value = sample(phasor * leap);
            leap *= advance;
        }
        leaps.fill(sample(leap));
        std::array<wide, 2> phasors{ load_complex(start.data()),
                                     load_complex(&start[complex_lanes]) };
        for (; k + start.size() <= end; k += start.size()) {
            for (size_t half = 0; half < 2; ++half) {
                const size_t at = k + half * complex_lanes;
                const wide x = complex_product(phasors[half], load_complex(in.x + at));
                const wide y = complex_product(phasors[half], load_complex(in.y + at));
                hn::StoreU(x, wide_tag(), floats(out.x + at));
                hn::StoreU(y, wide_tag(), floats(out.y + at));
                phasors[half] =
                    complex_product(load_complex(leaps.data()), phasors[half]);
            }
        }
        if (k < end) {
            phasor = std::polar(1.0, phase + step * static_cast<double>(k));
        }
#endif
        for (; k < end; ++k, phasor *= advance) {
            out.x[k] = in.x[k] * sample(phasor);
            out.y[k] = in.y[k] * sample(phasor);
        }
    }
}

void add_tone(point amplitude, double step, dual_out samples, size_t n)
{
    dual_buffer<phasor_stretch> values;
    for (size_t first = 0; first < n; first += phasor_stretch) {
        const size_t count = std::min(phasor_stretch, n - first);
        std::fill_n(values.x.data(), count, amplitude[0]);
        std::fill_n(values.y.data(), count, amplitude[1]);
        mix(values.data(), step * static_cast<double>(first), step, values.data(), count);
        for (size_t k = 0; k < count; k += wide_lanes) {
            const dual_out at = samples + (first + k);
            store_up_to(load_up_to(at, count - k) + batch::load(values.data() + k),
                        at,
                        count - k);
        }
    }
}

void resample(const polyphase_bank& bank,
              dual_in in,
              uint64_t first,
              uint64_t step,
              phase_ramp ramp,
              dual_out out,
              size_t n)
{
    constexpr size_t shortest =
        polyphase_bank::shortest; // compiles without an inner loop
    const float* table = bank.weights.data();
    for (size_t k = 0; k < n; k += phasor_stretch) {
        const size_t count = std::min(phasor_stretch, n - k);
        const uint64_t position = first + k * step;
        const phase_ramp part{ ramp.phase + ramp.step * static_cast<double>(k),
                               ramp.step };
        if (bank.length == shortest) {
            resample_with(polyphase_cursor<shortest>{ table, shortest, position, step },
                          in,
                          part,
                          out + k,
                          count);
        } else {
            resample_with(polyphase_cursor<0>{ table, bank.length, position, step },
                          in,
                          part,
                          out + k,
                          count);
        }
    }
}

void rephase_correction(
    dual_in predicted, dual_in image, point leak, dual_out tracked, size_t n)
{
    const batch leaks =
        batch::of(leak[0].real(), leak[0].imag(), leak[1].real(), leak[1].imag());
    for (size_t k = 0; k < n; k += wide_lanes) {
        const batch y = batch::load(tracked + k);
        const batch each =
            correlate(batch::all(0), batch::load(predicted + k), y - leaks);
        const batch both = each + swap_xy(each);
        const wide size = powers(both).a;
        // A sample that the tracker has blanked has no phase.
        const auto present = hn::Gt(size, splat(1e-20F));
        const wide scale =
            hn::IfThenElseZero(present, hn::ApproximateReciprocalSqrt(size));
        const wide sine = hn::Mul(both.b, scale);
        y.plus<1, -1, 1, -1>(batch{ sine, sine, sine, sine },
                             swap_iq(batch::load(image + k) * batch::all(2)))
            .store(tracked + k);
    }
}

//! Writes n columns of `step` samples each. n is a multiple of 16.
void load_rows(dual_in in, size_t step, float* rows, size_t stride, size_t n)
{
    for (size_t k = 0; k < n; k += wide_lanes) {
        if (step == 1) {
            batch::load(in + k).store(rows + k, stride);
            continue;
        }
        batch even;
        batch odd;
        hn::LoadInterleaved4(
            wide_tag(), floats(in.x + 2 * k), even.a, even.b, odd.a, odd.b);
        hn::LoadInterleaved4(
            wide_tag(), floats(in.y + 2 * k), even.c, even.d, odd.c, odd.d);
        even.store(rows + k, stride);
        odd.store(rows + 4 * stride + k, stride);
    }
}

void butterfly_filter(const fir_window& window, const jones* taps, dual_out out)
{
    filter_with<false>(window, taps, out);
}

void direct_filter(const fir_window& window, const point* taps, dual_out out)
{
    filter_with<false>(window, taps, out);
}

void image_filter(const fir_window& window, const point* taps, dual_out out)
{
    filter_with<true>(window, taps, out);
}

void butterfly_gradient(const fir_window& window, dual_in error, jones* sums)
{
    const error_rows errors(error);
    for (std::ptrdiff_t j = -window.reach(); j <= window.reach(); ++j) {
        batch straight = batch::all(0);
        batch crossed = straight;
        for (size_t k = 0; k < window_outputs; k += wide_lanes) {
            const batch r = batch::load(window.rows_for(j) + k, window.stride());
            straight = correlate(straight, r, errors.at(k));
            crossed = correlate(crossed, swap_xy(r), errors.at(k));
        }
        const point a = total(straight);
        const point b = total(crossed);
        sums[j] = { a[0], b[0], b[1], a[1] };
    }
}

void image_filter_gradient(const fir_window& window, dual_in error, point* sums)
{
    const error_rows errors(error);
    for (std::ptrdiff_t j = -window.reach(); j <= window.reach(); ++j) {
        batch sum = batch::all(0);
        batch crossed = sum;
        for (size_t k = 0; k < window_outputs; k += wide_lanes) {
            const batch r = batch::load(window.rows_for(j) + k, window.stride());
            const batch e = errors.at(k);
            sum = sum.plus(r.pick<0, 0, 2, 2>(), e);
            crossed = crossed.plus<-1, 1, -1, 1>(r.pick<1, 1, 3, 3>(), swap_iq(e));
        }
        sums[j] = total(sum + crossed);
    }
}

} // namespace gr::poltrack::dsp::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::poltrack::dsp::simd {

HWY_EXPORT(copy_finite);
HWY_EXPORT(mix);
HWY_EXPORT(add_tone);
HWY_EXPORT(resample);
HWY_EXPORT(rephase_correction);
HWY_EXPORT(load_rows);
HWY_EXPORT(butterfly_filter);
HWY_EXPORT(direct_filter);
HWY_EXPORT(image_filter);
HWY_EXPORT(butterfly_gradient);
HWY_EXPORT(image_filter_gradient);

void copy_finite(const sample* in, sample* out, size_t n)
{
    HWY_DYNAMIC_DISPATCH(copy_finite)(in, out, n);
}

void mix(dual_in in, double phase, double step, dual_out out, size_t n)
{
    HWY_DYNAMIC_DISPATCH(mix)(in, phase, step, out, n);
}

void add_tone(point amplitude, double step, dual_out samples, size_t n)
{
    HWY_DYNAMIC_DISPATCH(add_tone)(amplitude, step, samples, n);
}

void resample(const polyphase_bank& bank,
              dual_in in,
              uint64_t first,
              uint64_t step,
              phase_ramp ramp,
              dual_out out,
              size_t n)
{
    HWY_DYNAMIC_DISPATCH(resample)(bank, in, first, step, ramp, out, n);
}

void rephase_correction(
    dual_in predicted, dual_in image, point leak, dual_out tracked, size_t n)
{
    HWY_DYNAMIC_DISPATCH(rephase_correction)(predicted, image, leak, tracked, n);
}

namespace {

size_t window_columns(size_t origin, size_t step)
{
    constexpr size_t widest_vector = 16;
    return (fir_window::outputs + 2 * origin / step + widest_vector - 1) / widest_vector *
           widest_vector;
}

} // namespace

fir_window::fir_window(size_t greatest_reach, size_t step)
    : d_step(step),
      d_stride(window_columns(greatest_reach + 1, step)),
      d_rows(4 * step * d_stride)
{
}

void fir_window::load(dual_in in, size_t reach)
{
    const size_t origin = (reach + d_step - 1) / d_step * d_step;
    d_reach = static_cast<std::ptrdiff_t>(reach);
    d_origin = static_cast<std::ptrdiff_t>(origin);
    HWY_DYNAMIC_DISPATCH(load_rows)
    ({ in.x - origin, in.y - origin },
     d_step,
     d_rows.data(),
     d_stride,
     window_columns(origin, d_step));
}

void fir_window::filter(const jones* taps, dual_out out) const
{
    HWY_DYNAMIC_DISPATCH(butterfly_filter)(*this, taps, out);
}

void fir_window::filter_each(const point* taps, dual_out out) const
{
    HWY_DYNAMIC_DISPATCH(direct_filter)(*this, taps, out);
}

void fir_window::filter_image(const point* taps, dual_out out) const
{
    HWY_DYNAMIC_DISPATCH(image_filter)(*this, taps, out);
}

void fir_window::gradient(dual_in error, jones* sums) const
{
    HWY_DYNAMIC_DISPATCH(butterfly_gradient)(*this, error, sums);
}

void fir_window::image_gradient(dual_in error, point* sums) const
{
    HWY_DYNAMIC_DISPATCH(image_filter_gradient)(*this, error, sums);
}

} // namespace gr::poltrack::dsp::simd
#endif
