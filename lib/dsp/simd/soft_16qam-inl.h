// SPDX-License-Identifier: GPL-3.0-or-later

// Included once for each instruction set.
#if defined(POLTRACK_SOFT_16QAM_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef POLTRACK_SOFT_16QAM_INL_H
#undef POLTRACK_SOFT_16QAM_INL_H
#else
#define POLTRACK_SOFT_16QAM_INL_H
#endif

#include "dsp/simd/soft_kernels.h"
#include "dsp/simd/soft_math-inl.h"

// The fast path of log_likelihood_ratios() for 16-QAM. It needs I and Q in one vector.
HWY_BEFORE_NAMESPACE();
namespace gr::poltrack::dsp::simd::HWY_NAMESPACE {

#if HWY_TARGET != HWY_SCALAR

/*!
 * The soft bits of one polarization of 16-QAM, with the sums over the levels a, 3a, -a
 * and -3a in closed form. Let x = 4 a |y| / N0 and q = exp(-x), and let K be the odds of
 * an outer level at y = 0. Then the ratios are
 *
 *   for the sign:         -sgn(y) (2 x + ln((q + K) / (1 + K q)))
 *   for an outer level:   x + ln K + ln(1 - q (1 - q))
 */
class closed_form
{
public:
    static constexpr size_t run = 64; // symbols
    //! I and Q stay side by side, so they move as one element of twice the width.
    using pair_tag = hn::Repartition<uint64_t, wide_tag>;

    HWY_INLINE closed_form(soft_bits::four_levels levels, float noise, float limit)
        : d_slope(-4 * levels.inner / (ln_2 * noise)),
          d_ln_odds(ln_2 * levels.log2_outer_odds -
                    8 * levels.inner * levels.inner / noise),
          d_odds(std::exp(std::max(d_ln_odds, least_ln_odds))),
          d_limit(limit)
    {
    }

    //! Takes a run. In a single loop, the CPU would wait on each vector's long chain of
    //! operations.
    HWY_INLINE void take(const sample* received)
    {
        const float* values = floats(received);
        const wide slope = splat(d_slope);
        const wide limit = splat(d_limit);
        const wide odds = splat(d_odds);
        const wide ln_odds = splat(d_ln_odds);
        // As whole numbers, magnitudes keep their order, and NaN is the greatest.
        auto least = as_whole(splat(1));
        auto greatest = least;
        HWY_UNROLL(2)
        for (size_t k = 0; k < 2 * run; k += wide_lanes) {
            const wide size = hn::Abs(hn::LoadU(wide_tag(), values + k));
            least = hn::Min(least, as_whole(size));
            greatest = hn::Max(greatest, as_whole(size));
            const wide log2_q = hn::Mul(size, slope);
            put(d_log2_q, k, log2_q);
            put(d_outer, k, power_of_two(log2_q));
        }
        HWY_UNROLL(2)
        for (size_t k = 0; k < 2 * run; k += wide_lanes) {
            const wide q = at(d_outer, k);
            put(d_sign, k, hn::Div(hn::Add(q, odds), hn::MulAdd(q, odds, splat(1))));
            // The minimax quadratic for ln(1 - v) from 0 to 1/4 that is exact at 0.
            const wide v = hn::NegMulAdd(q, q, q);
            const wide outer =
                hn::MulAdd(hn::MulAdd(splat(-0.64828777F), v, splat(-0.98745598F)),
                           v,
                           hn::MulAdd(at(d_log2_q, k), splat(-ln_2), ln_odds));
            put(d_outer, k, hn::Max(hn::Min(outer, limit), hn::Neg(limit)));
        }
        HWY_UNROLL(2)
        for (size_t k = 0; k < 2 * run; k += wide_lanes) {
            const wide size =
                hn::Mul(hn::MulAdd(at(d_log2_q, k), splat(-2), log_two(at(d_sign, k))),
                        splat(ln_2));
            const wide sign =
                hn::AndNot(hn::LoadU(wide_tag(), values + k), hn::SignBit(wide_tag()));
            put(d_sign, k, hn::Xor(hn::Min(size, limit), sign));
        }
        if (!hn::AllFalse(whole_tag(),
                          hn::Or(hn::Lt(least, as_whole(splat(1 / ordinary_range))),
                                 hn::Gt(greatest, as_whole(splat(ordinary_range)))))) {
            clear_erasures(values);
        }
    }

    HWY_INLINE hn::Vec<pair_tag> signs(size_t k) const
    {
        return hn::BitCast(pair_tag(), at(d_sign, k));
    }
    HWY_INLINE hn::Vec<pair_tag> outers(size_t k) const
    {
        return hn::BitCast(pair_tag(), at(d_outer, k));
    }

private:
    using row = std::array<float, 2 * run>;

    //! This keeps K a normal number. It counts only where the ratio is beyond any limit.
    static constexpr float least_ln_odds = -80;

    //! Magnitudes within this factor of 1 are no erasure's.
    static constexpr float ordinary_range = 1e7F;

    HWY_INLINE void clear_erasures(const float* values)
    {
        for (size_t k = 0; k < 2 * run; k += wide_lanes) {
            const wide y = hn::LoadU(wide_tag(), values + k);
            const wide squares = hn::Mul(y, y);
            const auto present =
                is_sample(hn::Add(squares, hn::Reverse2(wide_tag(), squares)));
            put(d_sign, k, hn::IfThenElseZero(present, at(d_sign, k)));
            put(d_outer, k, hn::IfThenElseZero(present, at(d_outer, k)));
        }
    }

    static HWY_INLINE hn::Vec<whole_tag> as_whole(wide values)
    {
        return hn::BitCast(whole_tag(), values);
    }
    static HWY_INLINE wide at(const row& from, size_t k)
    {
        return hn::Load(wide_tag(), &from[k]);
    }
    static HWY_INLINE void put(row& to, size_t k, wide values)
    {
        hn::Store(values, wide_tag(), &to[k]);
    }

    alignas(64) row d_log2_q;
    row d_sign;    // first the logarithm's argument
    row d_outer;   // first q
    float d_slope; // log2 q over |y|
    float d_ln_odds;
    float d_odds;
    float d_limit;
};

HWY_INLINE void ratios_of_16qam(soft_bits::four_levels levels,
                                noise_powers noise,
                                float limit,
                                dual_in received,
                                float* ratios,
                                size_t n)
{
    constexpr size_t bits = 8;
    constexpr size_t run = closed_form::run;
    closed_form x(levels, noise[0], limit);
    closed_form y(levels, noise[1], limit);
    const auto demap = [&](dual_in from, float* to) HWY_ATTR {
        for (size_t k = 0; k < run; k += wide_lanes) {
            prefetch_ahead(from + k);
        }
        x.take(from.x);
        y.take(from.y);
        for (size_t k = 0; k < 2 * run; k += wide_lanes) {
            hn::StoreInterleaved4(x.signs(k),
                                  x.outers(k),
                                  y.signs(k),
                                  y.outers(k),
                                  closed_form::pair_tag(),
                                  reinterpret_cast<uint64_t*>(to + k * bits / 2));
        }
    };
    size_t k = 0;
    for (; k + run <= n; k += run) {
        demap(received + k, ratios + k * bits);
    }
    if (k < n) {
        dual_buffer<run> padded;
        alignas(64) std::array<float, run * bits> last;
        copy_symbols(received + k, padded.data(), n - k);
        demap(padded.data(), last.data());
        std::copy_n(last.data(), (n - k) * bits, ratios + k * bits);
    }
}

#endif

} // namespace gr::poltrack::dsp::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
