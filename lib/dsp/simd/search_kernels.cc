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

//! Squared distances are cut off here, far beyond any that could win.
constexpr float farthest = 16;

template <class Decide>
struct closed_form_distance {
    Decide decide;

    HWY_INLINE batch operator()(batch y) const { return powers(y - decide(y)); }
};

//! All test phases at once against each letter: faster than a search for each phase.
struct letter_distance {
    const std::vector<sample>* letters;

    HWY_INLINE batch operator()(batch y) const
    {
        batch least = batch::all(farthest);
        for (const sample letter : *letters) {
            least = least.min(powers(
                y -
                batch::of(letter.real(), letter.imag(), letter.real(), letter.imag())));
        }
        return least;
    }
};

HWY_INLINE integers slide(wide distance, float scale, int32_t* slot, int32_t* sum)
{
    const integer_tag tag;
    const integers entering =
        hn::ConvertTo(tag, hn::Mul(hn::Min(distance, splat(farthest)), splat(scale)));
    const integers updated =
        hn::Add(hn::Sub(hn::LoadU(tag, sum), hn::LoadU(tag, slot)), entering);
    hn::StoreU(entering, tag, slot);
    hn::StoreU(updated, tag, sum);
    return updated;
}

HWY_INLINE int position_of_least(integers candidates, const int32_t* sums, size_t count)
{
    const integer_tag tag;
    const integers least = hn::MinOfLanes(tag, candidates);
    int position = 0;
    for (size_t first = count; first > 0;) {
        first -= wide_lanes;
        const auto lane = static_cast<int>(
            hn::FindFirstTrue(tag, hn::Eq(hn::LoadU(tag, sums + first), least)));
        position = lane >= 0 ? static_cast<int>(first) + lane : position;
    }
    return position;
}

template <class Distance>
void search_with(Distance distance,
                 phase_search& search,
                 dual_in in,
                 std::array<int, 2>* best,
                 size_t n)
{
    const size_t count = search.padded;
    const float scale = 0x1p30F / farthest / static_cast<float>(search.window);
    const float* phasors = search.phasors.data();
    int32_t* sums = search.sums.data();
    for (size_t k = 0; k < n; ++k) {
        const batch r =
            batch::of(in.x[k].real(), in.x[k].imag(), in.y[k].real(), in.y[k].imag());
        int32_t* slots = search.distances.data() + 2 * count * search.oldest;
        integers least_x = hn::Set(integer_tag(), std::numeric_limits<int32_t>::max());
        integers least_y = least_x;
        for (size_t b = 0; b < count; b += wide_lanes) {
            const batch squared = distance(times(batch::load(phasors + b, count), r));
            least_x = hn::Min(least_x, slide(squared.a, scale, slots + b, sums + b));
            least_y = hn::Min(
                least_y, slide(squared.c, scale, slots + count + b, sums + count + b));
        }
        best[k] = { position_of_least(least_x, sums, count),
                    position_of_least(least_y, sums + count, count) };
        search.oldest = search.oldest + 1 == search.window ? 0 : search.oldest + 1;
    }
}

} // namespace

void search_phases(const slicer& format,
                   phase_search& search,
                   dual_in in,
                   std::array<int, 2>* best,
                   size_t n)
{
    if (format.kind() == slicer::shape::square_qam) {
        search_with(closed_form_distance<square_decisions>{ square_decisions(format) },
                    search,
                    in,
                    best,
                    n);
    } else if (format.kind() == slicer::shape::cross_qam) {
        search_with(closed_form_distance<cross_decisions>{ cross_decisions(format) },
                    search,
                    in,
                    best,
                    n);
    } else {
        search_with(
            letter_distance{ &format.format().letters().values() }, search, in, best, n);
    }
}

} // namespace gr::poltrack::dsp::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::poltrack::dsp::simd {

phase_search::phase_search(size_t test_phases, double spacing, size_t length)
    : window(length), padded((test_phases + 15) / 16 * 16), phasors(4 * padded)
{
    for (size_t b = 0; b < padded; ++b) {
        const double angle = b < test_phases ? spacing * static_cast<double>(b) : 0;
        phasors[b] = phasors[2 * padded + b] = static_cast<float>(std::cos(angle));
        phasors[padded + b] = phasors[3 * padded + b] =
            static_cast<float>(std::sin(angle));
    }
    clear();
}

void phase_search::clear()
{
    distances.assign(window * 2 * padded, 0);
    sums.assign(2 * padded, 0);
    oldest = 0;
}

HWY_EXPORT(search_phases);

void search_phases(const slicer& format,
                   phase_search& search,
                   dual_in in,
                   std::array<int, 2>* best,
                   size_t n)
{
    HWY_DYNAMIC_DISPATCH(search_phases)(format, search, in, best, n);
}

} // namespace gr::poltrack::dsp::simd
#endif
