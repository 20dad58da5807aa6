// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/simd/frame_kernels.h"

// clang-format off
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/simd/frame_kernels.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>
// clang-format on

#include "dsp/simd/decisions-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::poltrack::dsp::simd::HWY_NAMESPACE {
namespace {

HWY_INLINE wide energy_of(batch q)
{
    const batch each = powers(q);
    return hn::Add(each.a, each.c);
}

HWY_INLINE std::array<float, 2> totals(batch squares)
{
    return { total(hn::Add(squares.a, squares.b)), total(hn::Add(squares.c, squares.d)) };
}

//! Unit phasors at the golden angle: even around the circle under any symmetry.
const std::array<float, 4 * frame_length>& scrambler()
{
    static const auto rows = [] {
        std::array<float, 4 * frame_length> table{};
        for (size_t i = 0; i < table.size(); ++i) {
            const double angle =
                2.399963229728653 * static_cast<double>(i % frame_length);
            table[i] = static_cast<float>(i / frame_length % 2 == 0 ? std::cos(angle)
                                                                    : std::sin(angle));
        }
        return table;
    }();
    return rows;
}

struct decide_kernel {
    template <class Decide>
    static void run(Decide decide, dual_in in, dual_out decisions, size_t n)
    {
        for (size_t k = 0; k < n; k += wide_lanes) {
            store_up_to(decide(load_up_to(in + k, n - k)), decisions + k, n - k);
        }
    }
};

struct fit_kernel {
    template <class Decide>
    static frame_fit run(Decide decide, dual_in frame, float min_distance)
    {
        const float* phasors = scrambler().data();
        const batch cut_off = batch::all(min_distance * min_distance / 4);
        batch error = batch::all(0);
        batch scrambled = error;
        batch correlation = error;
        batch energy = error;
        for (size_t k = 0; k < frame_length; k += wide_lanes) {
            const batch y = batch::load(frame + k);
            const batch u = decide(y);
            const batch spun = times(batch::load(phasors + k, frame_length), y);
            error = error + powers(y - u).min(cut_off);
            scrambled = scrambled + powers(spun - decide(spun)).min(cut_off);
            correlation = correlation.plus(u, y);
            energy = energy.plus(u, u);
        }
        return { { total(error.a), total(error.c) },
                 { total(scrambled.a), total(scrambled.c) },
                 grand_total(correlation),
                 grand_total(energy) };
    }
};

struct compare_kernel {
    template <class Decide>
    static comparison run(Decide decide,
                          dual_in received,
                          point turn,
                          dual_in sent,
                          float gain,
                          size_t n,
                          float min_distance)
    {
        const batch turns =
            batch::of(turn[0].real(), turn[0].imag(), turn[1].real(), turn[1].imag());
        batch error = batch::all(0);
        batch energy = error;
        batch bias = error;
        uint32_t wrong = 0;
        for (size_t k = 0; k < n; k += wide_lanes) {
            const batch z = times(turns, load_up_to(received + k, n - k));
            const batch s = load_up_to(sent + k, n - k) * batch::all(gain);
            const auto differs =
                hn::Gt(energy_of(decide(z) - s), splat(min_distance * min_distance / 4));
            wrong |= static_cast<uint32_t>(!hn::AllFalse(wide_tag(), differs))
                     << (k / comparison::group);
            error = error.plus(z - s, z - s);
            energy = energy.plus(s, s);
            bias = correlate(bias, s, z - s);
        }
        return { totals(error), totals(energy), total(bias), wrong };
    }
};

} // namespace

size_t condition(dual_in in, float gain, float limit, dual_out out, size_t n)
{
    size_t kept = 0;
    for (size_t k = 0; k < n; k += wide_lanes) {
        prefetch_ahead(in + k);
        const batch r = load_up_to(in + k, n - k) * batch::all(gain);
        const wide energy = energy_of(r);
        const auto good =
            hn::And(hn::Lt(energy, splat(limit)), hn::Gt(energy, splat(1e-20F)));
        kept += hn::CountTrue(wide_tag(), good);
        store_up_to({ hn::IfThenElseZero(good, r.a),
                      hn::IfThenElseZero(good, r.b),
                      hn::IfThenElseZero(good, r.c),
                      hn::IfThenElseZero(good, r.d) },
                    out + k,
                    n - k);
    }
    return n - kept;
}

std::array<float, 2> energies(dual_in in, size_t n)
{
    batch sum = batch::all(0);
    for (size_t k = 0; k < n; k += wide_lanes) {
        const batch r = load_up_to(in + k, n - k);
        sum = sum.plus(r, r);
    }
    return totals(sum);
}

jones outer_sum(dual_in a, dual_in b, size_t n)
{
    batch straight = batch::all(0);
    batch crossed = straight;
    for (size_t k = 0; k < n; k += wide_lanes) {
        const batch left = load_up_to(a + k, n - k);
        const batch right = load_up_to(b + k, n - k);
        straight = correlate(straight, right, left);
        crossed = correlate(crossed, swap_xy(right), left);
    }
    const point diagonal = total(straight);
    const point off = total(crossed);
    return { diagonal[0], off[0], off[1], diagonal[1] };
}

void decide(slicer& format, dual_in in, dual_out decisions, size_t n)
{
    with_decisions<decide_kernel>(format, in, decisions, n);
}

frame_fit fit(slicer& format, dual_in frame)
{
    return with_decisions<fit_kernel>(format, frame, format.format().min_distance());
}

comparison
compare(slicer& format, dual_in received, point turn, dual_in sent, float gain, size_t n)
{
    return with_decisions<compare_kernel>(
        format, received, turn, sent, gain, n, format.format().min_distance());
}

} // namespace gr::poltrack::dsp::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::poltrack::dsp::simd {

HWY_EXPORT(condition);
HWY_EXPORT(energies);
HWY_EXPORT(outer_sum);
HWY_EXPORT(decide);
HWY_EXPORT(fit);
HWY_EXPORT(compare);

size_t condition(dual_in in, float gain, float limit, dual_out out, size_t n)
{
    return HWY_DYNAMIC_DISPATCH(condition)(in, gain, limit, out, n);
}

std::array<float, 2> energies(dual_in in, size_t n)
{
    return HWY_DYNAMIC_DISPATCH(energies)(in, n);
}

jones outer_sum(dual_in a, dual_in b, size_t n)
{
    return HWY_DYNAMIC_DISPATCH(outer_sum)(a, b, n);
}

void decide(slicer& format, dual_in in, dual_out decisions, size_t n)
{
    HWY_DYNAMIC_DISPATCH(decide)(format, in, decisions, n);
}

frame_fit fit(slicer& format, dual_in frame)
{
    return HWY_DYNAMIC_DISPATCH(fit)(format, frame);
}

comparison
compare(slicer& format, dual_in received, point turn, dual_in sent, float gain, size_t n)
{
    return HWY_DYNAMIC_DISPATCH(compare)(format, received, turn, sent, gain, n);
}

} // namespace gr::poltrack::dsp::simd
#endif
