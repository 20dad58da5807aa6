// SPDX-License-Identifier: GPL-3.0-or-later

// Included once for each instruction set.
#if defined(POLTRACK_INTERLEAVED_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef POLTRACK_INTERLEAVED_INL_H
#undef POLTRACK_INTERLEAVED_INL_H
#else
#define POLTRACK_INTERLEAVED_INL_H
#endif

#include "dsp/simd/quad-inl.h"

#undef POLTRACK_HAS_VECTORS
#define POLTRACK_HAS_VECTORS (HWY_TARGET != HWY_SCALAR && HWY_TARGET != HWY_EMU128)

HWY_BEFORE_NAMESPACE();
namespace gr::poltrack::dsp::simd::HWY_NAMESPACE {

#if POLTRACK_HAS_VECTORS

// These work on complex numbers as they lie in memory, which spares the shuffles that
// would part them into real and imaginary rows.
constexpr size_t complex_lanes = wide_lanes / 2;

HWY_INLINE wide load_complex(const sample* from)
{
    return hn::LoadU(wide_tag(), floats(from));
}

template <class V>
HWY_INLINE V swap_parts(V v)
{
    return hn::Shuffle2301(v);
}

template <class V>
HWY_INLINE V negate_real(V v)
{
    const hn::DFromV<V> tag;
    return hn::Xor(v, hn::OddEven(hn::Zero(tag), hn::Set(tag, -0.0F)));
}

template <class V>
HWY_INLINE V complex_product(V a, V b)
{
    return hn::MulAdd(
        hn::DupEven(a), b, hn::Mul(negate_real(hn::DupOdd(a)), swap_parts(b)));
}

//! A complex factor, laid out to multiply vectors of them.
struct complex_factor {
    explicit HWY_INLINE complex_factor(sample value)
        : real(splat(value.real())), imag(negate_real(splat(value.imag())))
    {
    }

    HWY_INLINE wide times(wide v, wide added = splat(0)) const
    {
        return hn::MulAdd(real, v, hn::MulAdd(imag, swap_parts(v), added));
    }

    wide real;
    wide imag;
};

//! The sum of a conj(b).
struct complex_correlation {
    HWY_INLINE void add(wide a, wide b)
    {
        straight = hn::MulAdd(a, b, straight);
        crossed = hn::MulAdd(a, swap_parts(b), crossed);
    }

    HWY_INLINE sample sum() const
    {
        return { total(straight), total(negate_real(crossed)) };
    }

    wide straight;
    wide crossed;
};

#endif

} // namespace gr::poltrack::dsp::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
