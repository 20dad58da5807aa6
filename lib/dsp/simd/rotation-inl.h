// SPDX-License-Identifier: GPL-3.0-or-later

// Included once for each instruction set.
#if defined(POLTRACK_ROTATION_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef POLTRACK_ROTATION_INL_H
#undef POLTRACK_ROTATION_INL_H
#else
#define POLTRACK_ROTATION_INL_H
#endif

#include "dsp/core/jones.h"
#include "dsp/simd/quad-inl.h"

/*
 * Small rotations of a 4D sample: H = exp(-i (phi + alpha . sigma)), equation (15).
 * Angles are a quad (phi + alpha_1, phi - alpha_1, alpha_2, alpha_3): the first two are
 * the phases of X and of Y.
 */
HWY_BEFORE_NAMESPACE();
namespace gr::poltrack::dsp::simd::HWY_NAMESPACE {

//! The largest angle of one update, in radians, so that an outlier cannot make the Taylor
//! series below diverge.
constexpr float max_angle = 0.5F;

//! The stochastic gradient step of equations (22) and (24): the angles
//! phi = gain_phi Im(u^H y) and alpha_i = gain_alpha Im(u^H sigma_i y).
template <class Q>
class gradient
{
public:
    HWY_INLINE gradient(float phase, float sop)
        : d_weights{ Q::of(phase + sop, phase - sop, sop, -sop),
                     Q::of(-phase - sop, sop - phase, -sop, -sop),
                     Q::of(phase - sop, phase + sop, sop, sop),
                     Q::of(sop - phase, -phase - sop, -sop, sop) }
    {
    }

    //! Gives (phi, alpha_1, alpha_2, alpha_3) instead, all at one gain.
    static HWY_INLINE gradient in_angles(float gain)
    {
        gradient plain(0, gain);
        plain.d_weights = { Q::of(gain, gain, gain, -gain),
                            Q::all(-gain),
                            Q::of(gain, -gain, gain, gain),
                            Q::of(-gain, gain, -gain, gain) };
        return plain;
    }

    HWY_INLINE Q operator()(Q u, Q y) const
    {
        // The decision u comes last, so all that does not need it is done first.
        const Q of_x =
            (component<0>(u) * (y.template pick<1, 1, 3, 2>() * d_weights[0]))
                .plus(component<1>(u), y.template pick<0, 0, 2, 3>() * d_weights[1]);
        const Q of_y =
            (component<2>(u) * (y.template pick<3, 3, 1, 0>() * d_weights[2]))
                .plus(component<3>(u), y.template pick<2, 2, 0, 1>() * d_weights[3]);
        return of_x + of_y;
    }

private:
    std::array<Q, 4> d_weights;
};

//! Clamps to max_angle. A rarely taken branch keeps that off a loop's critical path.
template <class Q>
HWY_INLINE Q limited(Q angles)
{
    if (HWY_UNLIKELY(angles.abs().any_above(max_angle))) {
        return clamp(angles, max_angle);
    }
    return angles;
}

//! An antisymmetric 4 x 4 matrix, as its three diagonals. Its exponential is a rotation.
template <class Q>
struct generator {
    Q iq;      // multiplies swap_iq(v)
    Q xy;      // multiplies swap_xy(v)
    Q crossed; // multiplies reversed(v)

    static HWY_INLINE generator of(Q angles)
    {
        return { angles.template pick<0, 0, 1, 1>().template signs<1, -1, 1, -1>(),
                 component<3>(angles).template signs<-1, -1, 1, 1>(),
                 component<2>(angles).template signs<1, -1, 1, -1>() };
    }

    static HWY_INLINE generator load(const float* from, size_t stride)
    {
        return { Q::load(from, stride),
                 Q::load(from + 4 * stride, stride),
                 Q::load(from + 8 * stride, stride) };
    }
    HWY_INLINE void store(float* to, size_t stride) const
    {
        iq.store(to, stride);
        xy.store(to + 4 * stride, stride);
        crossed.store(to + 8 * stride, stride);
    }

    //! exp(this) v, to first order.
    HWY_INLINE Q first_order(Q v) const { return onto(v, v); }

    //! base + this v.
    HWY_INLINE Q onto(Q base, Q v) const
    {
        return base.plus(iq, swap_iq(v)) + (xy * swap_xy(v)).plus(crossed, reversed(v));
    }
};

//! The exponential of any generator, to second order: lengths are off by angle^4 / 8.
template <class Q>
struct any_rotation {
    generator<Q> by;

    HWY_INLINE Q operator()(Q v) const
    {
        return by.onto(v, by.onto(v, v * Q::all(0.5F)));
    }
};

//! The same for a generator made of angles, whose square has a closed form.
template <class Q>
class unitary_rotation
{
public:
    HWY_INLINE explicit unitary_rotation(const generator<Q>& by)
    {
        const Q half = Q::all(0.5F);
        const Q phase = (by.iq + swap_xy(by.iq)) * half;
        const Q square = (by.iq * by.iq).plus(by.xy, by.xy).plus(by.crossed, by.crossed);
        d_diagonal = Q::all(1).plus(square, Q::all(-0.5F));
        d_rest = { by.iq, by.xy.minus(phase, by.crossed), by.crossed.plus(phase, by.xy) };
    }

    HWY_INLINE Q operator()(Q v) const
    {
        return (d_rest.iq * swap_iq(v))
            .plus(d_rest.xy, swap_xy(v))
            .plus(d_rest.crossed, reversed(v))
            .plus(d_diagonal, v);
    }

private:
    Q d_diagonal;
    generator<Q> d_rest;
};

//! A 2 x 2 complex matrix, as its columns.
template <class Q>
struct complex_matrix {
    Q of_x;
    Q of_y;

    static HWY_INLINE complex_matrix load(const float* from, size_t stride)
    {
        return { Q::load(from, stride), Q::load(from + 4 * stride, stride) };
    }
    HWY_INLINE void store(float* to, size_t stride) const
    {
        of_x.store(to, stride);
        of_y.store(to + 4 * stride, stride);
    }

    HWY_INLINE void store(jones& to) const
    {
        of_x.store(dual_out{ to.data(), &to[2] });
        of_y.store(dual_out{ &to[1], &to[3] });
    }

    HWY_INLINE Q operator*(const std::array<Q, 4>& r) const
    {
        const Q imaginary = (of_x * r[1]).plus(of_y, r[3]);
        return (of_x * r[0])
            .plus(of_y, r[2])
            .plus(swap_iq(imaginary), Q::of(-1, 1, -1, 1));
    }

    //! Multiplies this matrix by a rotation, from the left.
    template <class Rotation>
    HWY_INLINE void turn(const Rotation& rotate)
    {
        *this = { rotate(of_x), rotate(of_y) };
    }
};

//! A real 4 x 4 matrix, as its columns.
template <class Q>
struct real_matrix {
    Q a, b, c, d;

    static HWY_INLINE real_matrix load(const float* from, size_t stride)
    {
        return { Q::load(from, stride),
                 Q::load(from + 4 * stride, stride),
                 Q::load(from + 8 * stride, stride),
                 Q::load(from + 12 * stride, stride) };
    }
    HWY_INLINE void store(float* to, size_t stride) const
    {
        complex_matrix<Q>{ a, b }.store(to, stride);
        complex_matrix<Q>{ c, d }.store(to + 8 * stride, stride);
    }

    //! Its complex-linear part.
    HWY_INLINE void store(jones& to) const
    {
        const Q half = Q::all(0.5F);
        complex_matrix<Q>{ (a * half).template plus<1, -1, 1, -1>(swap_iq(b), half),
                           (c * half).template plus<1, -1, 1, -1>(swap_iq(d), half) }
            .store(to);
    }

    HWY_INLINE Q operator*(const std::array<Q, 4>& r) const
    {
        return (a * r[0]).plus(b, r[1]) + (c * r[2]).plus(d, r[3]);
    }

    //! Multiplies this matrix by a rotation, from the left.
    template <class Rotation>
    HWY_INLINE void turn(const Rotation& rotate)
    {
        *this = { rotate(a), rotate(b), rotate(c), rotate(d) };
    }
};

} // namespace gr::poltrack::dsp::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
