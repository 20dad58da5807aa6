// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/simd/filter_kernels.h"

// clang-format off
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/simd/filter_kernels.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>
// clang-format on

#include "dsp/simd/quad-inl.h"

#undef POLTRACK_HAS_VECTORS
#define POLTRACK_HAS_VECTORS (HWY_TARGET != HWY_SCALAR && HWY_TARGET != HWY_EMU128)

HWY_BEFORE_NAMESPACE();
namespace gr::poltrack::dsp::simd::HWY_NAMESPACE {
namespace {

constexpr size_t window_outputs = fir_window::outputs;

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
template <class Tap>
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
                    x.add<true>(taps[j][0], complex_rows::load(rows, stride));
                    y.add<true>(taps[j][1],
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

#if POLTRACK_HAS_VECTORS

// These work on complex numbers as they lie in memory, which spares the shuffles that
// would part them into real and imaginary rows.
constexpr size_t complex_lanes = wide_lanes / 2;

HWY_INLINE wide load_complex(const sample* from)
{
    return hn::LoadU(wide_tag(), floats(from));
}

HWY_INLINE wide swap_parts(wide v) { return hn::Shuffle2301(v); }

HWY_INLINE wide negate_real(wide v)
{
    return hn::Xor(v, hn::OddEven(splat(0.0F), splat(-0.0F)));
}

HWY_INLINE wide complex_product(wide a, wide b)
{
    return hn::MulAdd(
        hn::DupEven(a), b, hn::Mul(negate_real(hn::DupOdd(a)), swap_parts(b)));
}

#endif

//! Puts the four floats of each sample side by side.
HWY_INLINE void to_quads(dual_in in, float* quads, size_t n)
{
    size_t k = 0;
#if POLTRACK_HAS_VECTORS
    const hn::CappedTag<uint64_t, 4> tag;
    for (; k + hn::Lanes(tag) <= n; k += hn::Lanes(tag)) {
        hn::StoreInterleaved2(hn::LoadU(tag, reinterpret_cast<const uint64_t*>(in.x + k)),
                              hn::LoadU(tag, reinterpret_cast<const uint64_t*>(in.y + k)),
                              tag,
                              reinterpret_cast<uint64_t*>(quads + 4 * k));
    }
#endif
    for (; k < n; ++k) {
        packed::load(in + k).store(quads + 4 * k, 1);
    }
}

//! The sum of eight quads, each times its weight.
HWY_INLINE packed weigh_eight(const float* quads, const float* weights)
{
#if HWY_TARGET == HWY_AVX2 || HWY_TARGET == HWY_AVX3
    // A vector holds quads i and i + 1, and each of its halves picks its own weight.
    const hn::FixedTag<float, 8> pair;
    alignas(32) static constexpr std::array<int32_t, 8> order{ 0, 2, 4, 6, 1, 3, 5, 7 };
    const auto w = hn::TableLookupLanes(hn::LoadU(pair, weights),
                                        hn::SetTableIndices(pair, order.data()));
    auto sum = hn::Mul(hn::Broadcast<0>(w), hn::LoadU(pair, quads));
    sum = hn::MulAdd(hn::Broadcast<1>(w), hn::LoadU(pair, quads + 8), sum);
    sum = hn::MulAdd(hn::Broadcast<2>(w), hn::LoadU(pair, quads + 16), sum);
    sum = hn::MulAdd(hn::Broadcast<3>(w), hn::LoadU(pair, quads + 24), sum);
    return { hn::Add(hn::LowerHalf(sum), hn::UpperHalf(packed::D(), sum)) };
#else
    packed sum = packed::all(0);
    for (size_t i = 0; i < 8; ++i) {
        sum = sum.plus(packed::all(weights[i]), packed::load(quads + 4 * i, 1));
    }
    return sum;
#endif
}

} // namespace

void copy_finite(const sample* in, sample* out, size_t n)
{
    // Squares of numbers outside this range would be denormal, or overflow their sums.
    constexpr float least = 1e-12F;
    constexpr float most = 1e12F;
    const float* from = floats(in);
    float* to = floats(out);
    size_t k = 0;
    for (; k + wide_lanes <= 2 * n; k += wide_lanes) {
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
    // Rounding builds up along a product of phasors, so each stretch starts afresh.
    constexpr size_t stretch = 512;
    const std::complex<double> advance = std::polar(1.0, step);
    for (size_t first = 0; first < n; first += stretch) {
        const size_t end = std::min(n, first + stretch);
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

void weigh_bins(const sample* bins,
                const sample* mirrored,
                const sample* direct,
                const sample* image,
                sample* out,
                size_t n)
{
    size_t k = 0;
#if POLTRACK_HAS_VECTORS
    for (; k + complex_lanes <= n; k += complex_lanes) {
        // Reversing the floats also exchanges the real and imaginary parts.
        const wide swapped =
            hn::Reverse(wide_tag(), load_complex(mirrored - k - (complex_lanes - 1)));
        const wide weight = load_complex(image + k);
        wide sum = complex_product(load_complex(direct + k), load_complex(bins + k));
        sum = hn::MulAdd(hn::DupOdd(weight), swapped, sum);
        sum = hn::NegMulAdd(negate_real(hn::DupEven(weight)), swap_parts(swapped), sum);
        hn::StoreU(sum, wide_tag(), floats(out + k));
    }
#endif
    for (; k < n; ++k) {
        out[k] = direct[k] * bins[k] + image[k] * std::conj(*(mirrored - k));
    }
}

void resample(const polyphase_bank& bank,
              dual_in in,
              uint64_t first,
              uint64_t step,
              float* scratch,
              dual_out out,
              size_t n)
{
    constexpr unsigned whole = polyphase_bank::position_bits;
    constexpr unsigned fine = whole - polyphase_bank::fraction_bits;
    const size_t length = bank.length;
    const float* table = bank.weights.data();
    to_quads(in, scratch, ((first + (n - 1) * step) >> whole) + length);
    const auto output = [&](uint64_t position, size_t taps) HWY_ATTR {
        const float* quads = scratch + 4 * (position >> whole);
        const float* weights =
            table + (position >> fine) % polyphase_bank::fractions * taps;
        packed sum = weigh_eight(quads, weights);
        for (size_t i = 8; i < taps; i += 8) {
            sum = sum + weigh_eight(quads + 4 * i, weights + i);
        }
        return sum;
    };
    if (length == 8) { // The receiver's length compiles without an inner loop.
        for (size_t k = 0; k < n; ++k) {
            output(first + k * step, 8).store(out + k);
        }
        return;
    }
    for (size_t k = 0; k < n; ++k) {
        output(first + k * step, length).store(out + k);
    }
}

void rephase_correction(
    dual_in predicted, dual_in image, point leak, dual_out tracked, size_t n)
{
    const batch leaks =
        batch::of(leak[0].real(), leak[0].imag(), leak[1].real(), leak[1].imag());
    for (size_t k = 0; k < n; k += wide_lanes) {
        const batch y = batch::load(tracked + k);
        const batch each = correlate(batch::all(0), batch::load(predicted + k), y);
        const batch both = each + swap_xy(each);
        const wide size = powers(both).a;
        // A sample that the tracker has blanked stays zero.
        const auto present = hn::Gt(size, splat(1e-20F));
        const wide scale =
            hn::IfThenElseZero(present, hn::ApproximateReciprocalSqrt(size));
        const wide sine = hn::Mul(both.b, scale);
        const wide versine =
            hn::IfThenElseZero(present, hn::NegMulAdd(both.a, scale, splat(1)));
        const batch sines{ sine, sine, sine, sine };
        const batch against = leaks.plus(batch::all(2), batch::load(image + k));
        y.plus(batch{ versine, versine, versine, versine }, leaks)
            .plus<1, -1, 1, -1>(sines, swap_iq(against))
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
    filter_with(window, taps, out);
}

void image_filter(const fir_window& window, const point* taps, dual_out out)
{
    filter_with(window, taps, out);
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
        for (size_t k = 0; k < window_outputs; k += wide_lanes) {
            sum = sum + times(batch::load(window.rows_for(j) + k, window.stride()),
                              errors.at(k));
        }
        sums[j] = total(sum);
    }
}

} // namespace gr::poltrack::dsp::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::poltrack::dsp::simd {

HWY_EXPORT(copy_finite);
HWY_EXPORT(mix);
HWY_EXPORT(weigh_bins);
HWY_EXPORT(resample);
HWY_EXPORT(rephase_correction);
HWY_EXPORT(load_rows);
HWY_EXPORT(butterfly_filter);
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

void weigh_bins(const sample* bins,
                const sample* mirrored,
                const sample* direct,
                const sample* image,
                sample* out,
                size_t n)
{
    HWY_DYNAMIC_DISPATCH(weigh_bins)(bins, mirrored, direct, image, out, n);
}

void resample(const polyphase_bank& bank,
              dual_in in,
              uint64_t first,
              uint64_t step,
              float* scratch,
              dual_out out,
              size_t n)
{
    HWY_DYNAMIC_DISPATCH(resample)(bank, in, first, step, scratch, out, n);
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
