// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/simd/search_kernels.h"

// clang-format off
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/simd/search_kernels.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>
// clang-format on

#include "dsp/simd/decisions-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::poltrack::dsp::simd::HWY_NAMESPACE {
namespace {

using integer_tag = hn::RebindToSigned<wide_tag>;
using integers = hn::Vec<integer_tag>;

template <class Decide>
struct closed_form_distance {
    Decide decide;

    HWY_INLINE batch operator()(batch y) const { return powers(y - decide(y)); }
};

//! All test phases at once against each 2D point: faster than a search for each phase.
struct point_distance {
    const std::vector<sample>* points_2d;

    HWY_INLINE batch operator()(batch y) const
    {
        batch least = batch::all(std::numeric_limits<float>::max());
        for (const sample value : *points_2d) {
            least = least.min(powers(
                y - batch::of(value.real(), value.imag(), value.real(), value.imag())));
        }
        return least;
    }
};

//! Squared distances as whole numbers, above the bits of the index.
struct quantizer {
    float farthest;
    float scale;
    int shift;

    HWY_INLINE integers slide(wide distance, int32_t* slot, int32_t* sum) const
    {
        const integer_tag tag;
        const integers entering = hn::ShiftLeftSame(
            hn::ConvertTo(tag, hn::Mul(hn::Min(distance, splat(farthest)), splat(scale))),
            shift);
        const integers updated =
            hn::Add(hn::Sub(hn::LoadU(tag, sum), hn::LoadU(tag, slot)), entering);
        hn::StoreU(entering, tag, slot);
        hn::StoreU(updated, tag, sum);
        return updated;
    }
};

template <class Distance>
void search_with(Distance distance,
                 const slicer& format,
                 phase_search& search,
                 dual_in in,
                 std::array<int32_t*, 2> best,
                 size_t n)
{
    const integer_tag tag;
    const size_t count = search.padded;
    // A sample four minimum distances from every point is an outlier at any phase. The
    // cut-off sets the scale at which a window's sum fits 30 bits.
    constexpr float cut_off = 4 * 4;
    const float farthest =
        cut_off * format.format().min_distance() * format.format().min_distance();
    const quantizer whole{ farthest,
                           0x1p30F / farthest /
                               static_cast<float>(search.window << search.index_bits),
                           static_cast<int>(search.index_bits) };
    const float* phasors = search.phasors.data();
    int32_t* sums = search.sums.data();

    for (size_t first = 0; first < n; first += wide_lanes) {
        std::array<std::array<integers, wide_lanes>, 2> least;
        for (size_t lane = 0; lane < wide_lanes; ++lane) {
            integers in_x = hn::Set(tag, std::numeric_limits<int32_t>::max());
            integers in_y = in_x;
            if (const size_t k = first + lane; k < n) {
                const batch r = batch::of(
                    in.x[k].real(), in.x[k].imag(), in.y[k].real(), in.y[k].imag());
                int32_t* slots = search.distances.data() + 2 * count * search.oldest;
                for (size_t b = 0; b < count; b += wide_lanes) {
                    const batch squared =
                        distance(times(batch::load(phasors + b, count), r));
                    in_x = hn::Min(in_x, whole.slide(squared.a, slots + b, sums + b));
                    in_y = hn::Min(
                        in_y,
                        whole.slide(squared.c, slots + count + b, sums + count + b));
                }
                search.oldest =
                    search.oldest + 1 == search.window ? 0 : search.oldest + 1;
            }
            least[0][lane] = in_x;
            least[1][lane] = in_y;
        }
        for (size_t p = 0; p < 2; ++p) {
            hn::StoreU(hn::And(reduce_each<true>(tag, least[p].data()),
                               hn::Set(tag, (1 << search.index_bits) - 1)),
                       tag,
                       best[p] + first);
        }
    }
}

} // namespace

void search_phases(const slicer& format,
                   phase_search& search,
                   dual_in in,
                   std::array<int32_t*, 2> best,
                   size_t n)
{
    if (format.kind() == slicer::shape::square_qam) {
        search_with(closed_form_distance<square_decisions>{ square_decisions(format) },
                    format,
                    search,
                    in,
                    best,
                    n);
    } else if (format.kind() == slicer::shape::cross_qam) {
        search_with(closed_form_distance<cross_decisions>{ cross_decisions(format) },
                    format,
                    search,
                    in,
                    best,
                    n);
    } else {
        search_with(point_distance{ &format.format().points_2d().values() },
                    format,
                    search,
                    in,
                    best,
                    n);
    }
}

} // namespace gr::poltrack::dsp::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::poltrack::dsp::simd {

constexpr size_t widest_vector = 16; // floats, as max_lanes in quad-inl.h

phase_search::phase_search(size_t test_phases, double spacing, size_t length)
    : window(length),
      padded((test_phases + widest_vector - 1) / widest_vector * widest_vector),
      phasors(4 * padded)
{
    for (size_t b = 0; b < padded; ++b) {
        const double angle = b < test_phases ? spacing * static_cast<double>(b) : 0;
        phasors[b] = phasors[2 * padded + b] = static_cast<float>(std::cos(angle));
        phasors[padded + b] = phasors[3 * padded + b] =
            static_cast<float>(std::sin(angle));
    }
    while (size_t{ 1 } << index_bits < padded) {
        ++index_bits;
    }
    clear();
}

void phase_search::clear()
{
    distances.assign(window * 2 * padded, 0);
    sums.resize(2 * padded);
    for (size_t i = 0; i < sums.size(); ++i) {
        sums[i] = static_cast<int32_t>(i % padded);
    }
    oldest = 0;
}

HWY_EXPORT(search_phases);

void search_phases(const slicer& format,
                   phase_search& search,
                   dual_in in,
                   std::array<int32_t*, 2> best,
                   size_t n)
{
    HWY_DYNAMIC_DISPATCH(search_phases)(format, search, in, best, n);
}

} // namespace gr::poltrack::dsp::simd
#endif
