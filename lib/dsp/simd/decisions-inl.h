// SPDX-License-Identifier: GPL-3.0-or-later

// Included once for each instruction set.
#if defined(POLTRACK_DECISIONS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef POLTRACK_DECISIONS_INL_H
#undef POLTRACK_DECISIONS_INL_H
#else
#define POLTRACK_DECISIONS_INL_H
#endif

#include "dsp/modem/slicer.h"
#include "dsp/simd/quad-inl.h"

// Minimum-distance slicers for each shape of format. Kernels are templated on them, so
// that a decision inlines.
HWY_BEFORE_NAMESPACE();
namespace gr::poltrack::dsp::simd::HWY_NAMESPACE {

//! Square QAM: rounds each tributary to its nearest level.
class square_decisions
{
public:
    explicit square_decisions(const slicer& shape)
        : d_spacing(shape.spacing()), d_inverse(1 / shape.spacing()), d_edge(shape.edge())
    {
    }

    template <class Q>
    HWY_INLINE Q operator()(Q y) const
    {
        const Q level = (clamp(y, d_edge) * Q::all(d_inverse)).floor();
        return Q::all(d_spacing / 2).plus(level, Q::all(d_spacing));
    }

    float spacing() const { return d_spacing; }

private:
    float d_spacing;
    float d_inverse;
    float d_edge;
};

//! Cross QAM: moves a sample out of the missing corners, and slices it as square QAM.
class cross_decisions
{
public:
    explicit cross_decisions(const slicer& shape)
        : d_square(shape), d_shoulder((2 * shape.edge() - shape.spacing() / 2) / 3)
    {
    }

    template <class Q>
    HWY_INLINE Q operator()(Q y) const
    {
        // Of I and Q, only the larger may pass the shoulder.
        const Q size = y.abs() * Q::of(tie_break, 1, tie_break, 1);
        const Q limit =
            Q::all(d_shoulder) + Q::all(unbounded).where_greater(size, swap_iq(size));
        return d_square(y.min(limit).max(Q::all(0) - limit));
    }

private:
    static constexpr float tie_break = 1.000001F; // where |I| = |Q|, I counts as larger
    static constexpr float unbounded = 1e3F;      // beyond every point of a format

    square_decisions d_square;
    float d_shoulder; // the outermost level beside a missing corner
};

//! PS-QPSK: slices the stronger polarization as QPSK, and sets the other to zero.
class switched_decisions
{
public:
    explicit switched_decisions(const slicer& shape) : d_qpsk(shape) {}

    template <class Q>
    HWY_INLINE Q operator()(Q y) const
    {
        const Q size = y.abs() + swap_iq(y.abs());
        // The offset gives a silent input to X, so that it too is decided as a point.
        const Q tie = Q::of(tie_break, tie_break, 0, 0);
        return d_qpsk(y).where_greater(size + tie, swap_xy(size));
    }

private:
    static constexpr float tie_break = 1e-30F;

    square_decisions d_qpsk;
};

//! Any other format: a nearest-neighbour search, one symbol at a time.
class searched_decisions
{
public:
    explicit searched_decisions(slicer& search) : d_search(&search) {}

    template <class Q>
    HWY_INLINE Q operator()(Q y) const
    {
        std::array<sample, Q::width> in_x;
        std::array<sample, Q::width> in_y;
        y.store(dual_out{ in_x.data(), in_y.data() });
        for (size_t lane = 0; lane < Q::width; ++lane) {
            const point decision = d_search->nearest(in_x[lane], in_y[lane]);
            in_x[lane] = decision[0];
            in_y[lane] = decision[1];
        }
        return Q::load(dual_in{ in_x.data(), in_y.data() });
    }

private:
    slicer* d_search;
};

//! The decision on y, given a sample close to it that was known earlier.
template <class Decide, class Q>
HWY_INLINE Q decide_ahead(const Decide& decide, Q y, Q /*early*/)
{
    return decide(y);
}

//! The early decision is nearly always right, so the CPU runs on with it while it is
//! checked.
HWY_INLINE packed decide_ahead(const square_decisions& decide, packed y, packed early)
{
    const packed guess = decide(early);
    if (HWY_UNLIKELY((y - guess).abs().any_above(decide.spacing() / 2))) {
        return decide(y);
    }
    return guess;
}

//! Calls Kernel::run(decide, arguments...) with the strategy that suits the format.
template <class Kernel, class... Arguments>
auto with_decisions(slicer& format, Arguments&&... arguments)
{
    switch (format.kind()) {
    case slicer::shape::square_qam:
        return Kernel::run(square_decisions(format), arguments...);
    case slicer::shape::cross_qam:
        return Kernel::run(cross_decisions(format), arguments...);
    case slicer::shape::switched_qpsk:
        return Kernel::run(switched_decisions(format), arguments...);
    default:
        return Kernel::run(searched_decisions(format), arguments...);
    }
}

} // namespace gr::poltrack::dsp::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
