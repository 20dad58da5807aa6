// SPDX-License-Identifier: GPL-3.0-or-later

// Included once for each instruction set.
#if defined(POLTRACK_ANGLES_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef POLTRACK_ANGLES_INL_H
#undef POLTRACK_ANGLES_INL_H
#else
#define POLTRACK_ANGLES_INL_H
#endif

#include "dsp/simd/rotation-inl.h"

// Measures a rotation's angles on a batch of symbols, and sums a batch into a packed
// quad.
HWY_BEFORE_NAMESPACE();
namespace gr::poltrack::dsp::simd::HWY_NAMESPACE {

/*!
 * Es times the four angles (phi, alpha_1, alpha_2, alpha_3) by which y is off its
 * decision u: Im(u^H y) and Im(u^H sigma_i y), as in the paper's equations (22) and (24).
 */
HWY_INLINE batch angle_errors(batch u, batch y)
{
    const wide of_x = hn::NegMulAdd(u.b, y.a, hn::Mul(u.a, y.b));
    const wide of_y = hn::NegMulAdd(u.d, y.c, hn::Mul(u.c, y.d));
    return { hn::Add(of_x, of_y),
             hn::Sub(of_x, of_y),
             hn::Add(hn::NegMulAdd(u.b, y.c, hn::Mul(u.a, y.d)),
                     hn::NegMulAdd(u.d, y.a, hn::Mul(u.c, y.b))),
             hn::Sub(hn::MulAdd(u.d, y.b, hn::Mul(u.c, y.a)),
                     hn::MulAdd(u.b, y.d, hn::Mul(u.a, y.c))) };
}

//! (phi, alpha_1, alpha_2, alpha_3) as the generators of rotation-inl.h take them.
template <class Q>
HWY_INLINE Q per_polarization(Q angles)
{
    return angles.template pick<0, 0, 2, 3>().plus(component<1>(angles),
                                                   Q::of(1, -1, 0, 0));
}

HWY_INLINE batch per_polarization(batch angles)
{
    return {
        hn::Add(angles.a, angles.b), hn::Sub(angles.a, angles.b), angles.c, angles.d
    };
}

//! Rotates to first order, by angles in that form.
HWY_INLINE batch rotated_slightly(batch y, batch by)
{
    return y.plus<1, -1, 1, -1>(by.pick<0, 0, 1, 1>(), swap_iq(y))
        .plus<1, -1, 1, -1>(component<2>(by), reversed(y))
        .plus<-1, -1, 1, 1>(component<3>(by), swap_xy(y));
}

#if HWY_TARGET == HWY_SCALAR || HWY_TARGET == HWY_EMU128

HWY_INLINE packed lane_sums(batch q)
{
    return packed::of(total(q.a), total(q.b), total(q.c), total(q.d));
}

HWY_INLINE packed quotient(packed p, packed q)
{
    return { hn::Div(p.a, q.a), hn::Div(p.b, q.b), hn::Div(p.c, q.c), hn::Div(p.d, q.d) };
}

HWY_INLINE packed lane_sum(wide v) { return packed::all(total(v)); }

#else

//! The sum of a vector's 128-bit parts.
template <class D>
HWY_INLINE hn::Vec<packed::D> folded(D /*tag*/, hn::Vec<D> v)
{
    if constexpr (hn::MaxLanes(D()) == 4) {
        return v;
    } else {
        const hn::Half<D> half;
        return folded(half, hn::Add(hn::LowerHalf(half, v), hn::UpperHalf(half, v)));
    }
}

//! Each component summed over the lanes.
HWY_INLINE packed lane_sums(batch q)
{
    const wide_tag tag;
    const auto paired = [&](wide p, wide r) {
        return hn::Add(hn::InterleaveLower(tag, p, r), hn::InterleaveUpper(tag, p, r));
    };
    return { folded(tag, paired(paired(q.a, q.c), paired(q.b, q.d))) };
}

HWY_INLINE packed quotient(packed p, packed q) { return { hn::Div(p.v, q.v) }; }

HWY_INLINE packed lane_sum(wide v) { return sum_of(packed{ folded(wide_tag(), v) }); }

#endif

} // namespace gr::poltrack::dsp::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
