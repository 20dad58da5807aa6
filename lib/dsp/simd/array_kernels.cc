// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/simd/array_kernels.h"

// clang-format off
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/simd/array_kernels.cc"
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
const std::array<float, 4 * update_interval>& scrambler()
{
    static const auto rows = [] {
        std::array<float, 4 * update_interval> table{};
        for (size_t i = 0; i < table.size(); ++i) {
            const double angle =
                2.399963229728653 * static_cast<double>(i % update_interval);
            table[i] = static_cast<float>(i / update_interval % 2 == 0 ? std::cos(angle)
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
    static interval_fit run(Decide decide, dual_in frame, float min_distance)
    {
        const float* phasors = scrambler().data();
        const batch cut_off = batch::all(min_distance * min_distance / 6);
        batch error = batch::all(0);
        batch scrambled = error;
        batch correlation = error;
        batch energy = error;
        for (size_t k = 0; k < update_interval; k += wide_lanes) {
            const batch y = batch::load(frame + k);
            const batch u = decide(y);
            const batch spun = times(batch::load(phasors + k, update_interval), y);
            const batch spun_error = spun - decide(spun);
            error = error + ((y - u) * (y - u)).min(cut_off);
            scrambled = scrambled + (spun_error * spun_error).min(cut_off);
            correlation = correlation.plus(u, y);
            energy = energy.plus(u, u);
        }
        return { { total(error.a), total(error.b), total(error.c), total(error.d) },
                 { total(scrambled.a),
                   total(scrambled.b),
                   total(scrambled.c),
                   total(scrambled.d) },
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

std::array<float, 3> residuals(dual_in y, dual_in u, size_t n)
{
    batch error = batch::all(0);
    batch bias = error;
    batch energy = error;
    for (size_t k = 0; k < n; k += wide_lanes) {
        const batch decided = load_up_to(u + k, n - k);
        const batch off = load_up_to(y + k, n - k) - decided;
        error = error.plus(off, off);
        bias = bias.plus(off, decided);
        energy = energy.plus(decided, decided);
    }
    return { grand_total(error), grand_total(bias), grand_total(energy) };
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

void multiply(dual_in a, dual_in b, dual_out out, size_t n)
{
    for (size_t k = 0; k < n; k += wide_lanes) {
        store_up_to(
            times(load_up_to(a + k, n - k), load_up_to(b + k, n - k)), out + k, n - k);
    }
}

void transform(const jones& m, dual_in in, dual_out out, size_t n)
{
    const batch straight = batch::of(m[0].real(), m[0].imag(), m[3].real(), m[3].imag());
    const batch crossed = batch::of(m[1].real(), m[1].imag(), m[2].real(), m[2].imag());
    for (size_t k = 0; k < n; k += wide_lanes) {
        const batch r = load_up_to(in + k, n - k);
        store_up_to(times(straight, r) + times(crossed, swap_xy(r)), out + k, n - k);
    }
}

// A sample moves as one 64-bit word. A square tile of N vectors is transposed by log2(N)
// rounds that each sort the even elements before the odd.
void transpose(dual_in in, dual_out out, size_t rows, size_t columns)
{
    const hn::CappedTag<uint64_t, 8> tag;
    constexpr size_t side = hn::MaxLanes(hn::CappedTag<uint64_t, 8>());
    using tile = std::array<hn::Vec<decltype(tag)>, side>;
    for (size_t p = 0; p < 2; ++p) {
        const auto* from = reinterpret_cast<const uint64_t*>(in[p]);
        auto* to = reinterpret_cast<uint64_t*>(out[p]);
        for (size_t row = 0; row < rows; row += side) {
            for (size_t column = 0; column < columns; column += side) {
                tile vectors;
                for (size_t i = 0; i < side; ++i) {
                    vectors[i] = hn::LoadU(tag, from + (row + i) * columns + column);
                }
#if HWY_TARGET != HWY_SCALAR
                for (size_t round = 1; round < side; round *= 2) {
                    const tile before = vectors;
                    for (size_t i = 0; i < side / 2; ++i) {
                        vectors[i] =
                            hn::ConcatEven(tag, before[2 * i + 1], before[2 * i]);
                        vectors[side / 2 + i] =
                            hn::ConcatOdd(tag, before[2 * i + 1], before[2 * i]);
                    }
                }
#endif
                for (size_t i = 0; i < side; ++i) {
                    hn::StoreU(vectors[i], tag, to + (column + i) * rows + row);
                }
            }
        }
    }
}

void decide(slicer& format, dual_in in, dual_out decisions, size_t n)
{
    with_decisions<decide_kernel>(format, in, decisions, n);
}

interval_fit fit(slicer& format, dual_in frame)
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
HWY_EXPORT(transform);
HWY_EXPORT(transpose);
HWY_EXPORT(residuals);
HWY_EXPORT(multiply);

void multiply(dual_in a, dual_in b, dual_out out, size_t n)
{
    HWY_DYNAMIC_DISPATCH(multiply)(a, b, out, n);
}

std::array<float, 3> residuals(dual_in y, dual_in u, size_t n)
{
    return HWY_DYNAMIC_DISPATCH(residuals)(y, u, n);
}

void transform(const jones& m, dual_in in, dual_out out, size_t n)
{
    HWY_DYNAMIC_DISPATCH(transform)(m, in, out, n);
}

void transpose(dual_in in, dual_out out, size_t rows, size_t columns)
{
    HWY_DYNAMIC_DISPATCH(transpose)(in, out, rows, columns);
}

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

interval_fit fit(slicer& format, dual_in frame)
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
