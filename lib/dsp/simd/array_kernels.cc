// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/simd/array_kernels.h"

// clang-format off
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/simd/array_kernels.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>
// clang-format on

#include "dsp/simd/decisions-inl.h"
#include "dsp/simd/interleaved-inl.h"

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

HWY_INLINE hn::Mask<wide_tag> is_usable(wide energy, float limit)
{
    constexpr float silence = 1e-20F;
    return hn::And(hn::Lt(energy, splat(limit)), hn::Gt(energy, splat(silence)));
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
    size_t passed = 0;
    size_t k = 0;
#if HWY_TARGET != HWY_SCALAR
    // Whole batches stay interleaved, which saves most of the shuffles.
    const wide_tag tag;
    size_t passed_floats = 0;
    for (; k + wide_lanes <= n; k += wide_lanes) {
        prefetch_ahead(in + k);
        for (const size_t at : { 2 * k, 2 * k + wide_lanes }) {
            const wide x = hn::Mul(hn::LoadU(tag, floats(in.x) + at), splat(gain));
            const wide y = hn::Mul(hn::LoadU(tag, floats(in.y) + at), splat(gain));
            const wide part = hn::Add(hn::Mul(x, x), hn::Mul(y, y));
            const auto good = is_usable(hn::Add(part, hn::Shuffle2301(part)), limit);
            passed_floats += hn::CountTrue(tag, good);
            hn::StoreU(hn::IfThenElseZero(good, x), tag, floats(out.x) + at);
            hn::StoreU(hn::IfThenElseZero(good, y), tag, floats(out.y) + at);
        }
    }
    passed = passed_floats / 2;
#endif
    for (; k < n; k += wide_lanes) {
        const batch r = load_up_to(in + k, n - k) * batch::all(gain);
        const batch squares = r * r;
        const batch parts = squares + swap_xy(squares);
        const auto good = is_usable(hn::Add(parts.a, parts.b), limit);
        passed += hn::CountTrue(wide_tag(), good);
        store_up_to({ hn::IfThenElseZero(good, r.a),
                      hn::IfThenElseZero(good, r.b),
                      hn::IfThenElseZero(good, r.c),
                      hn::IfThenElseZero(good, r.d) },
                    out + k,
                    n - k);
    }
    return n - passed;
}

void add(dual_in in, dual_out sums, size_t n)
{
    for (size_t p = 0; p < 2; ++p) {
        const float* from = floats(in[p]);
        float* to = floats(sums[p]);
        size_t k = 0;
        for (; k + wide_lanes <= 2 * n; k += wide_lanes) {
            hn::StoreU(
                hn::Add(hn::LoadU(wide_tag(), from + k), hn::LoadU(wide_tag(), to + k)),
                wide_tag(),
                to + k);
        }
        for (; k < 2 * n; ++k) {
            to[k] += from[k];
        }
    }
}

void add_multiples(const sample* factors, const jones& m, jones* sums, size_t n)
{
    const hn::CappedTag<float, 8> tag;
    const jones turned = scaled(m, sample(0, -1));
    for (size_t part = 0; part < 8; part += hn::Lanes(tag)) {
        const auto of_real = hn::LoadU(tag, floats(m.data()) + part);
        const auto of_imag = hn::LoadU(tag, floats(turned.data()) + part);
        for (size_t k = 0; k < n; ++k) {
            float* to = floats(sums[k].data()) + part;
            const auto sum =
                hn::MulAdd(hn::Set(tag, factors[k].real()), of_real, hn::LoadU(tag, to));
            hn::StoreU(
                hn::MulAdd(hn::Set(tag, factors[k].imag()), of_imag, sum), tag, to);
        }
    }
}

void group_powers(dual_in in, float gain, float* powers, size_t groups)
{
    constexpr float greatest_energy = 1e30F;
    for (size_t i = 0; i < groups; ++i) {
        wide sum = splat(0);
#if POLTRACK_HAS_VECTORS
        // Each symbol's energy stands in two lanes, which spares parting I from Q.
        for (size_t k = i * power_group; k < (i + 1) * power_group; k += complex_lanes) {
            const wide x = hn::Mul(load_complex(in.x + k), splat(gain));
            const wide y = hn::Mul(load_complex(in.y + k), splat(gain));
            const wide part = hn::MulAdd(x, x, hn::Mul(y, y));
            sum = hn::Add(
                sum,
                hn::IfThenElseZero(
                    is_usable(hn::Add(part, swap_parts(part)), greatest_energy), part));
        }
#else
        for (size_t k = i * power_group; k < (i + 1) * power_group; k += wide_lanes) {
            const wide energy = energy_of(batch::load(in + k) * batch::all(gain));
            sum = hn::Add(sum,
                          hn::IfThenElseZero(is_usable(energy, greatest_energy), energy));
        }
#endif
        powers[i] = total(sum) / (symbol_energy * power_group);
    }
}

std::array<float, 2> energies(dual_in in, size_t n)
{
    batch sum = batch::all(0);
    size_t k = 0;
    // A sum of squares needs no parting of I from Q.
    for (; k + wide_lanes <= n; k += wide_lanes) {
        const batch r{ hn::LoadU(wide_tag(), floats(in.x + k)),
                       hn::LoadU(wide_tag(), floats(in.x + k) + wide_lanes),
                       hn::LoadU(wide_tag(), floats(in.y + k)),
                       hn::LoadU(wide_tag(), floats(in.y + k) + wide_lanes) };
        sum = sum.plus(r, r);
    }
    if (k < n) {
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
    jones sum{};
    size_t k = 0;
#if POLTRACK_HAS_VECTORS
    const complex_correlation zero{ splat(0), splat(0) };
    std::array<complex_correlation, 4> entries{ zero, zero, zero, zero };
    for (; k + complex_lanes <= n; k += complex_lanes) {
        for (size_t i = 0; i < 4; ++i) {
            entries[i].add(load_complex(a[i / 2] + k), load_complex(b[i % 2] + k));
        }
    }
    sum = { entries[0].sum(), entries[1].sum(), entries[2].sum(), entries[3].sum() };
#endif
    for (; k < n; ++k) {
        for (size_t i = 0; i < 4; ++i) {
            sum[i] += a[i / 2][k] * std::conj(b[i % 2][k]);
        }
    }
    return sum;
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
#if POLTRACK_HAS_VECTORS
    const std::array<complex_factor, 4> factors{ complex_factor(m[0]),
                                                 complex_factor(m[1]),
                                                 complex_factor(m[2]),
                                                 complex_factor(m[3]) };
    const auto one_vector = [&](dual_in from, dual_out to) HWY_ATTR {
        const wide x = load_complex(from.x);
        const wide y = load_complex(from.y);
        hn::StoreU(factors[0].times(x, factors[1].times(y)), wide_tag(), floats(to.x));
        hn::StoreU(factors[2].times(x, factors[3].times(y)), wide_tag(), floats(to.y));
    };
    size_t k = 0;
    for (; k + complex_lanes <= n; k += complex_lanes) {
        one_vector(in + k, out + k);
    }
    if (k < n) { // The tail must round alike, wherever a stream is cut.
        dual_buffer<complex_lanes> padded;
        copy_symbols(in + k, padded.data(), n - k);
        one_vector(padded.data(), padded.data());
        copy_symbols(padded.data(), out + k, n - k);
    }
#else
    for (size_t k = 0; k < n; ++k) {
        const point r{ in.x[k], in.y[k] };
        out.x[k] = m[0] * r[0] + m[1] * r[1];
        out.y[k] = m[2] * r[0] + m[3] * r[1];
    }
#endif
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
HWY_EXPORT(add);
HWY_EXPORT(group_powers);
HWY_EXPORT(energies);
HWY_EXPORT(outer_sum);
HWY_EXPORT(decide);
HWY_EXPORT(compare);
HWY_EXPORT(transform);
HWY_EXPORT(add_multiples);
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

void add_multiples(const sample* factors, const jones& m, jones* sums, size_t n)
{
    HWY_DYNAMIC_DISPATCH(add_multiples)(factors, m, sums, n);
}

void transpose(dual_in in, dual_out out, size_t rows, size_t columns)
{
    HWY_DYNAMIC_DISPATCH(transpose)(in, out, rows, columns);
}

size_t condition(dual_in in, float gain, float limit, dual_out out, size_t n)
{
    return HWY_DYNAMIC_DISPATCH(condition)(in, gain, limit, out, n);
}

void add(dual_in in, dual_out sums, size_t n) { HWY_DYNAMIC_DISPATCH(add)(in, sums, n); }

void group_powers(dual_in in, float gain, float* powers, size_t groups)
{
    HWY_DYNAMIC_DISPATCH(group_powers)(in, gain, powers, groups);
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

comparison
compare(slicer& format, dual_in received, point turn, dual_in sent, float gain, size_t n)
{
    return HWY_DYNAMIC_DISPATCH(compare)(format, received, turn, sent, gain, n);
}

} // namespace gr::poltrack::dsp::simd
#endif
