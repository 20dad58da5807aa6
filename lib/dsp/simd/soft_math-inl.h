// SPDX-License-Identifier: GPL-3.0-or-later

// Included once for each instruction set.
#if defined(POLTRACK_SOFT_MATH_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef POLTRACK_SOFT_MATH_INL_H
#undef POLTRACK_SOFT_MATH_INL_H
#else
#define POLTRACK_SOFT_MATH_INL_H
#endif

#include "dsp/simd/quad-inl.h"

// The arithmetic that the kernels of soft bits share.
HWY_BEFORE_NAMESPACE();
namespace gr::poltrack::dsp::simd::HWY_NAMESPACE {

using whole_tag = hn::RebindToSigned<wide_tag>;

constexpr int mantissa_bits = 23;
constexpr float ln_2 = 0.69314718F;

//! 2^x for x <= 0, to 1e-4 of its value. It stays above 2^-100, which is a normal number.
HWY_INLINE wide power_of_two(wide x)
{
    // Adding 1.5 * 2^23 rounds to a whole number, and leaves that in the lowest bits.
    const wide rounder = splat(0x1.8p23F);
    x = hn::Max(x, splat(-100));
    const wide whole = hn::Add(x, rounder);
    const wide rest = hn::Sub(x, hn::Sub(whole, rounder));
    // The minimax cubic on [-1/2, 1/2] that is exact at 0.
    wide power = hn::MulAdd(splat(0.05500893F), rest, splat(0.24221096F));
    power = hn::MulAdd(power, rest, splat(0.69328293F));
    power = hn::MulAdd(power, rest, splat(1));
    return hn::BitCast(
        wide_tag(),
        hn::Add(hn::BitCast(whole_tag(), power),
                hn::ShiftLeft<mantissa_bits>(hn::BitCast(whole_tag(), whole))));
}

//! log2 of a positive normal number, to 1e-4, and exactly zero at 1.
HWY_INLINE wide log_two(wide x)
{
    const auto bits = hn::BitCast(whole_tag(), x);
    const auto root_half = hn::BitCast(whole_tag(), splat(0.70710678F));
    const auto exponent = hn::ShiftRight<mantissa_bits>(hn::Sub(bits, root_half));
    const wide rest = hn::Sub(
        hn::BitCast(wide_tag(), hn::Sub(bits, hn::ShiftLeft<mantissa_bits>(exponent))),
        splat(1));
    // The minimax quartic for 1 + rest from 1 / sqrt(2) to sqrt(2) that is exact at 1.
    wide slope = hn::MulAdd(splat(-0.32962972F), rest, splat(0.51750940F));
    slope = hn::MulAdd(slope, rest, splat(-0.72490416F));
    slope = hn::MulAdd(slope, rest, splat(1.44176065F));
    return hn::MulAdd(slope, rest, hn::ConvertTo(wide_tag(), exponent));
}

//! Where this energy is a sample's, and not an erasure's.
HWY_INLINE hn::Mask<wide_tag> is_sample(wide energy)
{
    // No signal at unit power comes near this energy, and its metrics are still finite.
    const wide absurd = splat(1e15F);
    return hn::And(hn::Gt(energy, splat(0)), hn::Lt(energy, absurd));
}

} // namespace gr::poltrack::dsp::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
