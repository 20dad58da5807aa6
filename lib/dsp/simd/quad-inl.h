// SPDX-License-Identifier: GPL-3.0-or-later

// Included once for each instruction set.
#if defined(POLTRACK_QUAD_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef POLTRACK_QUAD_INL_H
#undef POLTRACK_QUAD_INL_H
#else
#define POLTRACK_QUAD_INL_H
#endif

#include "dsp/core/types.h"

#include <hwy/cache_control.h>
#include <hwy/highway.h>

/*
 * A quad is four floats: a 4D sample (Re x, Im x, Re y, Im y), or four rotation angles.
 * Algorithms are written once on quads, and run in either layout:
 *
 *   packed     one quad in one 128-bit vector: the lowest latency, for a feedback loop;
 *   spread<D>  one quad in each lane of four vectors: the highest throughput, for
 *              consecutive symbols or for independent links.
 */
HWY_BEFORE_NAMESPACE();
namespace gr::poltrack::dsp::simd::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

//! No kernel takes more floats at once, so that buffer sizes suit every CPU.
constexpr size_t max_lanes = 16;
using wide_tag = hn::CappedTag<float, max_lanes>;
using wide = hn::Vec<wide_tag>;
constexpr size_t wide_lanes = hn::MaxLanes(wide_tag());

HWY_INLINE wide splat(float value) { return hn::Set(wide_tag(), value); }
HWY_INLINE float total(wide v) { return hn::GetLane(hn::SumOfLanes(wide_tag(), v)); }

// The standard guarantees that an array of complex numbers is one of their parts.
HWY_INLINE const float* floats(const sample* values)
{
    return reinterpret_cast<const float*>(values);
}
HWY_INLINE float* floats(sample* values) { return reinterpret_cast<float*>(values); }

//! Quads as a structure of arrays: one in each SIMD lane of four vectors.
template <class D>
struct spread {
    using vector = hn::Vec<D>;
    static constexpr size_t width = hn::MaxLanes(D());

    vector a, b, c, d;

    static HWY_INLINE spread of(float a, float b, float c, float d)
    {
        return { hn::Set(D(), a), hn::Set(D(), b), hn::Set(D(), c), hn::Set(D(), d) };
    }
    static HWY_INLINE spread all(float value) { return of(value, value, value, value); }

    static HWY_INLINE spread load(dual_in from)
    {
        spread q;
        hn::LoadInterleaved2(D(), floats(from.x), q.a, q.b);
        hn::LoadInterleaved2(D(), floats(from.y), q.c, q.d);
        return q;
    }
    HWY_INLINE void store(dual_out to) const
    {
        hn::StoreInterleaved2(a, b, D(), floats(to.x));
        hn::StoreInterleaved2(c, d, D(), floats(to.y));
    }

    //! From and to four arrays that lie `stride` floats apart.
    static HWY_INLINE spread load(const float* from, size_t stride)
    {
        return { hn::LoadU(D(), from),
                 hn::LoadU(D(), from + stride),
                 hn::LoadU(D(), from + 2 * stride),
                 hn::LoadU(D(), from + 3 * stride) };
    }
    HWY_INLINE void store(float* to, size_t stride) const
    {
        hn::StoreU(a, D(), to);
        hn::StoreU(b, D(), to + stride);
        hn::StoreU(c, D(), to + 2 * stride);
        hn::StoreU(d, D(), to + 3 * stride);
    }

    //! Each component of a sample, in all four places.
    static HWY_INLINE std::array<spread, 4> load_components(dual_in from)
    {
        const spread q = load(from);
        return { q.template pick<0, 0, 0, 0>(),
                 q.template pick<1, 1, 1, 1>(),
                 q.template pick<2, 2, 2, 2>(),
                 q.template pick<3, 3, 3, 3>() };
    }

    template <int I>
    HWY_INLINE vector at() const
    {
        return I == 0 ? a : (I == 1 ? b : (I == 2 ? c : d));
    }
    template <int A, int B, int C, int E>
    HWY_INLINE spread pick() const
    {
        return { at<A>(), at<B>(), at<C>(), at<E>() };
    }
    //! Multiplies by constants that are each 1 or -1.
    template <int A, int B, int C, int E>
    HWY_INLINE spread signs() const
    {
        return { A < 0 ? hn::Neg(a) : a,
                 B < 0 ? hn::Neg(b) : b,
                 C < 0 ? hn::Neg(c) : c,
                 E < 0 ? hn::Neg(d) : d };
    }

    HWY_INLINE spread operator+(spread q) const
    {
        return { hn::Add(a, q.a), hn::Add(b, q.b), hn::Add(c, q.c), hn::Add(d, q.d) };
    }
    HWY_INLINE spread operator-(spread q) const
    {
        return { hn::Sub(a, q.a), hn::Sub(b, q.b), hn::Sub(c, q.c), hn::Sub(d, q.d) };
    }
    HWY_INLINE spread operator*(spread q) const
    {
        return { hn::Mul(a, q.a), hn::Mul(b, q.b), hn::Mul(c, q.c), hn::Mul(d, q.d) };
    }
    //! This plus p q.
    HWY_INLINE spread plus(spread p, spread q) const
    {
        return { hn::MulAdd(p.a, q.a, a),
                 hn::MulAdd(p.b, q.b, b),
                 hn::MulAdd(p.c, q.c, c),
                 hn::MulAdd(p.d, q.d, d) };
    }
    HWY_INLINE spread minus(spread p, spread q) const
    {
        return plus<-1, -1, -1, -1>(p, q);
    }
    //! This plus p q, with the signs given.
    template <int A, int B, int C, int E>
    HWY_INLINE spread plus(spread p, spread q) const
    {
        return { term<A>(p.a, q.a, a),
                 term<B>(p.b, q.b, b),
                 term<C>(p.c, q.c, c),
                 term<E>(p.d, q.d, d) };
    }
    HWY_INLINE spread min(spread q) const
    {
        return { hn::Min(a, q.a), hn::Min(b, q.b), hn::Min(c, q.c), hn::Min(d, q.d) };
    }
    HWY_INLINE spread max(spread q) const
    {
        return { hn::Max(a, q.a), hn::Max(b, q.b), hn::Max(c, q.c), hn::Max(d, q.d) };
    }
    HWY_INLINE spread abs() const
    {
        return { hn::Abs(a), hn::Abs(b), hn::Abs(c), hn::Abs(d) };
    }
    HWY_INLINE spread floor() const
    {
        return { hn::Floor(a), hn::Floor(b), hn::Floor(c), hn::Floor(d) };
    }
    HWY_INLINE bool any_above(float limit) const
    {
        return !hn::AllFalse(
            D(), hn::Gt(hn::Max(hn::Max(a, b), hn::Max(c, d)), hn::Set(D(), limit)));
    }
    //! This where p > q, and zero elsewhere.
    HWY_INLINE spread where_greater(spread p, spread q) const
    {
        return { hn::IfThenElseZero(hn::Gt(p.a, q.a), a),
                 hn::IfThenElseZero(hn::Gt(p.b, q.b), b),
                 hn::IfThenElseZero(hn::Gt(p.c, q.c), c),
                 hn::IfThenElseZero(hn::Gt(p.d, q.d), d) };
    }

private:
    template <int Sign>
    static HWY_INLINE vector term(vector p, vector q, vector sum)
    {
        return Sign < 0 ? hn::NegMulAdd(p, q, sum) : hn::MulAdd(p, q, sum);
    }
};

//! As many symbols as the CPU's vectors hold.
using batch = spread<wide_tag>;

#if HWY_TARGET == HWY_SCALAR || HWY_TARGET == HWY_EMU128

using packed = spread<hn::CappedTag<float, 1>>;

#else

//! One quad in one 128-bit vector. It has the methods of spread.
struct packed {
    using D = hn::Full128<float>;
    static constexpr size_t width = 1;

    hn::Vec<D> v;

    static HWY_INLINE packed of(float a, float b, float c, float d)
    {
        const std::array<float, 4> values{ a, b, c, d };
        return load(values.data(), 1);
    }
    static HWY_INLINE packed all(float value) { return { hn::Set(D(), value) }; }

    static HWY_INLINE packed load(dual_in from)
    {
        const hn::Half<D> half;
        return { hn::Combine(
            D(), hn::LoadU(half, floats(from.y)), hn::LoadU(half, floats(from.x))) };
    }
    HWY_INLINE void store(dual_out to) const
    {
        const hn::Half<D> half;
        hn::StoreU(hn::LowerHalf(half, v), half, floats(to.x));
        hn::StoreU(hn::UpperHalf(half, v), half, floats(to.y));
    }

    static HWY_INLINE packed load(const float* from, size_t /*stride, always 1*/)
    {
        return { hn::LoadU(D(), from) };
    }
    HWY_INLINE void store(float* to, size_t /*stride, always 1*/) const
    {
        hn::StoreU(v, D(), to);
    }

    static HWY_INLINE std::array<packed, 4> load_components(dual_in from)
    {
        return { all(floats(from.x)[0]),
                 all(floats(from.x)[1]),
                 all(floats(from.y)[0]),
                 all(floats(from.y)[1]) };
    }

    template <int A, int B, int C, int E>
    HWY_INLINE packed pick() const
    {
        constexpr int order = 1000 * A + 100 * B + 10 * C + E;
        if constexpr (order == 1111 * A) {
            return { hn::Broadcast<A>(v) };
        } else if constexpr (order == 11) {
            return { hn::InterleaveLower(D(), v, v) };
        } else if constexpr (order == 1032) {
            return { hn::Shuffle2301(v) };
        } else if constexpr (order == 2301) {
            return { hn::Shuffle1032(v) };
        } else if constexpr (order == 3210) {
            return { hn::Shuffle0123(v) };
        } else {
            alignas(16) static constexpr std::array<uint32_t, 4> bytes{
                bytes_of(A), bytes_of(B), bytes_of(C), bytes_of(E)
            };
            const hn::RebindToUnsigned<D> words;
            return { hn::BitCast(D(),
                                 hn::TableLookupBytes(hn::BitCast(words, v),
                                                      hn::Load(words, bytes.data()))) };
        }
    }
    template <int A, int B, int C, int E>
    HWY_INLINE packed signs() const
    {
        return { hn::Xor(v, of(A * 0.0F, B * 0.0F, C * 0.0F, E * 0.0F).v) };
    }

    HWY_INLINE packed operator+(packed q) const { return { hn::Add(v, q.v) }; }
    HWY_INLINE packed operator-(packed q) const { return { hn::Sub(v, q.v) }; }
    HWY_INLINE packed operator*(packed q) const { return { hn::Mul(v, q.v) }; }
    HWY_INLINE packed plus(packed p, packed q) const
    {
        return { hn::MulAdd(p.v, q.v, v) };
    }
    HWY_INLINE packed minus(packed p, packed q) const
    {
        return { hn::NegMulAdd(p.v, q.v, v) };
    }
    //! The signs go on q: pass as q the factor that is known first.
    template <int A, int B, int C, int E>
    HWY_INLINE packed plus(packed p, packed q) const
    {
        return plus(p, q.signs<A, B, C, E>());
    }
    HWY_INLINE packed min(packed q) const { return { hn::Min(v, q.v) }; }
    HWY_INLINE packed max(packed q) const { return { hn::Max(v, q.v) }; }
    HWY_INLINE packed abs() const { return { hn::Abs(v) }; }
    HWY_INLINE packed floor() const { return { hn::Floor(v) }; }
    HWY_INLINE bool any_above(float limit) const
    {
        return !hn::AllFalse(D(), hn::Gt(v, hn::Set(D(), limit)));
    }
    HWY_INLINE packed where_greater(packed p, packed q) const
    {
        return { hn::IfThenElseZero(hn::Gt(p.v, q.v), v) };
    }

private:
    static constexpr uint32_t bytes_of(int lane)
    {
        return 0x03020100U + 0x04040404U * lane;
    }
};

#endif

template <int I, class Q>
HWY_INLINE Q component(Q q)
{
    return q.template pick<I, I, I, I>();
}

template <class Q>
HWY_INLINE Q swap_iq(Q q)
{
    return q.template pick<1, 0, 3, 2>();
}

template <class Q>
HWY_INLINE Q swap_xy(Q q)
{
    return q.template pick<2, 3, 0, 1>();
}

template <class Q>
HWY_INLINE Q reversed(Q q)
{
    return q.template pick<3, 2, 1, 0>();
}

template <class Q>
HWY_INLINE Q clamp(Q q, float limit)
{
    return q.min(Q::all(limit)).max(Q::all(-limit));
}

//! (|x|^2, |x|^2, |y|^2, |y|^2).
template <class Q>
HWY_INLINE Q powers(Q q)
{
    const Q squares = q * q;
    return squares + swap_iq(squares);
}

//! The sum of the four components, in all four places.
template <class Q>
HWY_INLINE Q sum_of(Q q)
{
    const Q pairs = q + swap_iq(q);
    return pairs + swap_xy(pairs);
}

//! The complex products p_x q_x and p_y q_y.
template <class Q>
HWY_INLINE Q times(Q p, Q q)
{
    return (p.template pick<0, 0, 2, 2>() * q)
        .template plus<-1, 1, -1, 1>(p.template pick<1, 1, 3, 3>(), swap_iq(q));
}

//! Adds conj(p_x) q_x and conj(p_y) q_y to a sum.
template <class Q>
HWY_INLINE Q correlate(Q sum, Q p, Q q)
{
    return sum.plus(p.template pick<0, 0, 2, 2>(), q)
        .template plus<1, -1, 1, -1>(p.template pick<1, 1, 3, 3>(), swap_iq(q));
}

//! The sum over all lanes.
HWY_INLINE point total(batch q)
{
    return { sample(total(q.a), total(q.b)), sample(total(q.c), total(q.d)) };
}

HWY_INLINE float grand_total(batch q)
{
    return total(hn::Add(hn::Add(q.a, q.b), hn::Add(q.c, q.d)));
}

//! Lane i of the result is the sum, or the least, of the lanes of vector i. The vectors
//! are spent.
template <bool Least = false, class D>
HWY_INLINE hn::Vec<D> reduce_each([[maybe_unused]] D tag, hn::Vec<D>* vectors)
{
#if HWY_TARGET != HWY_SCALAR
    for (size_t count = wide_lanes / 2; count > 0; count /= 2) {
        for (size_t i = 0; i < count; ++i) {
            const auto even = hn::ConcatEven(tag, vectors[2 * i + 1], vectors[2 * i]);
            const auto odd = hn::ConcatOdd(tag, vectors[2 * i + 1], vectors[2 * i]);
            vectors[i] = Least ? hn::Min(even, odd) : hn::Add(even, odd);
        }
    }
#endif
    return vectors[0];
}

//! A transposing reduction: sums many batches over their lanes, at a fraction of the cost
//! of total().
class batch_totals
{
public:
    HWY_INLINE void set(size_t index, batch q)
    {
        d_parts[0][index] = q.a;
        d_parts[1][index] = q.b;
        d_parts[2][index] = q.c;
        d_parts[3][index] = q.d;
    }

    //! Lane i has the total of batch i. All must have been set.
    HWY_INLINE batch reduce()
    {
        return { reduce_each(wide_tag(), d_parts[0].data()),
                 reduce_each(wide_tag(), d_parts[1].data()),
                 reduce_each(wide_tag(), d_parts[2].data()),
                 reduce_each(wide_tag(), d_parts[3].data()) };
    }

private:
    std::array<std::array<wide, wide_lanes>, 4> d_parts;
};

//! Prefetches symbols, so that memory works while a feedback loop runs.
HWY_INLINE void prefetch_ahead(dual_in from)
{
    constexpr size_t distance = 160; // two update intervals outlast a fetch from memory
    constexpr size_t cache_line = 64 / sizeof(sample);
    for (size_t k = 0; k < wide_lanes; k += cache_line) {
        hwy::Prefetch(from.x + distance + k);
        hwy::Prefetch(from.y + distance + k);
    }
}

//! Loads the next symbols, or the last `left` of them and zeros.
HWY_INLINE batch load_up_to(dual_in from, size_t left)
{
    if (left >= batch::width) {
        return batch::load(from);
    }
    dual_buffer<batch::width> padded;
    copy_symbols(from, padded.data(), left);
    return batch::load(padded.data());
}

HWY_INLINE void store_up_to(batch q, dual_out to, size_t left)
{
    if (left >= batch::width) {
        q.store(to);
    } else {
        dual_buffer<batch::width> padded;
        q.store(padded.data());
        copy_symbols(padded.data(), to, left);
    }
}

} // namespace gr::poltrack::dsp::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
