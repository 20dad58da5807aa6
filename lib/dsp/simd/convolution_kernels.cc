// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/simd/convolution_kernels.h"

#include "dsp/core/dual_view.h"

#include <stdexcept>

// clang-format off
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/simd/convolution_kernels.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>
// clang-format on

#include "dsp/simd/interleaved-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::poltrack::dsp::simd::HWY_NAMESPACE {
namespace {

#if POLTRACK_HAS_VECTORS

//! Four floats of each polarization, or of one where vectors are narrow.
struct fours {
    using D = hn::CappedTag<float, 2 * group_bins>;
    static constexpr size_t lanes = hn::MaxLanes(D());
    hn::Vec<D> v;

    static HWY_INLINE fours all(float value) { return { hn::Set(D(), value) }; }
    static HWY_INLINE fours load(const float* from) { return { hn::LoadU(D(), from) }; }
    static HWY_INLINE fours shared(const float* from)
    {
        return { hn::LoadDup128(D(), from) };
    }
    HWY_INLINE void store(float* to) const { hn::StoreU(v, D(), to); }

    //! Two samples, from X on.
    template <class Tag = D>
    static HWY_INLINE fours load(dual_in from)
    {
        if constexpr (hn::MaxLanes(Tag()) == group_bins) {
            return load(floats(from.x));
        } else {
            const hn::Half<Tag> half;
            return { hn::Combine(Tag(),
                                 hn::LoadU(half, floats(from.y)),
                                 hn::LoadU(half, floats(from.x))) };
        }
    }
    template <class Tag = D>
    HWY_INLINE void store(dual_out to) const
    {
        if constexpr (hn::MaxLanes(Tag()) == group_bins) {
            store(floats(to.x));
        } else {
            const hn::Half<Tag> half;
            hn::StoreU(hn::LowerHalf(half, v), half, floats(to.x));
            hn::StoreU(hn::UpperHalf(half, v), half, floats(to.y));
        }
    }

    HWY_INLINE fours operator+(fours q) const { return { hn::Add(v, q.v) }; }
    HWY_INLINE fours operator-(fours q) const { return { hn::Sub(v, q.v) }; }
    HWY_INLINE fours operator*(fours q) const { return { hn::Mul(v, q.v) }; }
    HWY_INLINE fours plus(fours p, fours q) const { return { hn::MulAdd(p.v, q.v, v) }; }
    HWY_INLINE fours minus(fours p, fours q) const
    {
        return { hn::NegMulAdd(p.v, q.v, v) };
    }

    //! Of two complex numbers.
    HWY_INLINE fours times_i() const { return { negate_real(swap_parts(v)) }; }

    //! Its own first float, and then the last three of `below` backwards.
    HWY_INLINE fours mirrored(fours below) const
    {
        return { hn::Shuffle0123(hn::CombineShiftRightLanes<1>(D(), v, below.v)) };
    }

    static HWY_INLINE std::array<fours, 4> transposed(const std::array<fours, 4>& rows)
    {
        const hn::Repartition<double, D> pairs;
        const auto a = hn::BitCast(pairs, hn::InterleaveLower(D(), rows[0].v, rows[1].v));
        const auto b = hn::BitCast(pairs, hn::InterleaveLower(D(), rows[2].v, rows[3].v));
        const auto c = hn::BitCast(pairs, hn::InterleaveUpper(D(), rows[0].v, rows[1].v));
        const auto d = hn::BitCast(pairs, hn::InterleaveUpper(D(), rows[2].v, rows[3].v));
        return { { { hn::BitCast(D(), hn::InterleaveLower(pairs, a, b)) },
                   { hn::BitCast(D(), hn::InterleaveUpper(pairs, a, b)) },
                   { hn::BitCast(D(), hn::InterleaveLower(pairs, c, d)) },
                   { hn::BitCast(D(), hn::InterleaveUpper(pairs, c, d)) } } };
    }
};

#else

struct fours {
    static constexpr size_t lanes = group_bins;
    packed q;

    static fours all(float value) { return { packed::all(value) }; }
    static fours load(const float* from) { return { packed::load(from, 1) }; }
    static fours shared(const float* from) { return load(from); }
    void store(float* to) const { q.store(to, 1); }
    static fours load(dual_in from) { return load(floats(from.x)); }
    void store(dual_out to) const { store(floats(to.x)); }

    fours operator+(fours other) const { return { q + other.q }; }
    fours operator-(fours other) const { return { q - other.q }; }
    fours operator*(fours other) const { return { q * other.q }; }
    fours plus(fours a, fours b) const { return { q.plus(a.q, b.q) }; }
    fours minus(fours a, fours b) const { return { q.minus(a.q, b.q) }; }

    fours times_i() const { return { swap_iq(q).signs<-1, 1, -1, 1>() }; }
    fours mirrored(fours below) const
    {
        return { { q.a, below.q.d, below.q.c, below.q.b } };
    }

    static std::array<fours, 4> transposed(const std::array<fours, 4>& rows)
    {
        const auto& [w, x, y, z] = rows;
        return { { { { w.q.a, x.q.a, y.q.a, z.q.a } },
                   { { w.q.b, x.q.b, y.q.b, z.q.b } },
                   { { w.q.c, x.q.c, y.q.c, z.q.c } },
                   { { w.q.d, x.q.d, y.q.d, z.q.d } } } };
    }
};

#endif

//! A group of complex numbers.
struct split_complex {
    fours real;
    fours imag;

    static HWY_INLINE split_complex load(const bin_group& from, size_t lane = 0)
    {
        return { fours::load(&from.real[lane]), fours::load(&from.imag[lane]) };
    }
    HWY_INLINE void store(bin_group& to) const
    {
        real.store(to.real.data());
        imag.store(to.imag.data());
    }

    HWY_INLINE split_complex operator+(split_complex q) const
    {
        return { real + q.real, imag + q.imag };
    }
    HWY_INLINE split_complex operator-(split_complex q) const
    {
        return { real - q.real, imag - q.imag };
    }
    HWY_INLINE split_complex plus_i(split_complex q) const
    {
        return { real - q.imag, imag + q.real };
    }
    HWY_INLINE split_complex minus_i(split_complex q) const
    {
        return { real + q.imag, imag - q.real };
    }
    HWY_INLINE split_complex times(split_complex w) const
    {
        return { (real * w.real).minus(imag, w.imag),
                 (imag * w.real).plus(real, w.imag) };
    }
    HWY_INLINE split_complex times_conjugate(split_complex w) const
    {
        return { (real * w.real).plus(imag, w.imag),
                 (imag * w.real).minus(real, w.imag) };
    }
    HWY_INLINE split_complex scaled(float factor) const
    {
        return { real * fours::all(factor), imag * fours::all(factor) };
    }
};

//! Two samples as they lie in memory.
struct interleaved {
    fours parts;

    HWY_INLINE interleaved operator+(interleaved q) const { return { parts + q.parts }; }
    HWY_INLINE interleaved operator-(interleaved q) const { return { parts - q.parts }; }
    HWY_INLINE interleaved plus_i(interleaved q) const
    {
        return { parts + q.parts.times_i() };
    }
    HWY_INLINE interleaved minus_i(interleaved q) const
    {
        return { parts - q.parts.times_i() };
    }
};

//! The transform of two, three or four values.
template <bool Forward, class Value, size_t Radix>
HWY_INLINE std::array<Value, Radix> short_transform(const std::array<Value, Radix>& v)
{
    if constexpr (Radix == 2) {
        return { v[0] + v[1], v[0] - v[1] };
    } else if constexpr (Radix == 3) {
        constexpr float sine = 0.866025403784F;
        const Value sum = v[1] + v[2];
        const Value middle = v[0] - sum.scaled(0.5F);
        const Value side = (v[1] - v[2]).scaled(Forward ? -sine : sine);
        return { v[0] + sum, middle.plus_i(side), middle.minus_i(side) };
    } else {
        const Value even = v[0] + v[2];
        const Value odd = v[1] + v[3];
        const Value across = v[0] - v[2];
        const Value side = Forward ? v[3] - v[1] : v[1] - v[3];
        return { even + odd, across.plus_i(side), even - odd, across.minus_i(side) };
    }
}

// The indices unroll the parts, so that they stay in registers.
template <bool Forward, size_t... Part>
HWY_INLINE void split_remainders(const transform_plan::pass& pass,
                                 bin_group* groups,
                                 size_t first,
                                 size_t count,
                                 std::index_sequence<0, Part...> /*parts*/)
{
    constexpr size_t radix = sizeof...(Part) + 1;
    using values = std::array<split_complex, radix>;
    const size_t stride = pass.length / radix;
    const float* table = &pass.twiddles[first * (radix - 1) * 2 * group_bins];
    bin_group* at = groups + first * pass.length;
    for (size_t i = 0; i < count; ++i, table += (radix - 1) * 2 * group_bins) {
        const std::array<split_complex, radix - 1> twiddles{ split_complex{
            fours::shared(table + (2 * Part - 2) * group_bins),
            fours::shared(table + (2 * Part - 1) * group_bins) }... };
        for (const bin_group* end = at + stride; at < end; ++at) {
            const values out = short_transform<Forward>(values{
                split_complex::load(*at),
                (Forward
                     ? split_complex::load(at[Part * stride]).times(twiddles[Part - 1])
                     : split_complex::load(at[Part * stride]))... });
            out[0].store(*at);
            ((Forward ? out[Part] : out[Part].times_conjugate(twiddles[Part - 1]))
                 .store(at[Part * stride]),
             ...);
        }
        at += (radix - 1) * stride;
    }
}

//! One pass over the groups from `first` to `first + count`.
template <bool Forward>
HWY_NOINLINE void
run_pass(const transform_plan::pass& pass, bin_group* groups, size_t first, size_t count)
{
    first /= pass.length;
    count /= pass.length;
    if (pass.radix == 4) {
        split_remainders<Forward>(
            pass, groups, first, count, std::make_index_sequence<4>());
    } else if (pass.radix == 3) {
        split_remainders<Forward>(
            pass, groups, first, count, std::make_index_sequence<3>());
    } else {
        split_remainders<Forward>(
            pass, groups, first, count, std::make_index_sequence<2>());
    }
}

// Each stretch that fits the nearest cache goes through all passes before the next.
template <bool Forward>
void run_passes(transform_plan& plan)
{
    constexpr size_t most_cached = 256;
    const auto& passes = plan.passes;
    const size_t stretch =
        std::find_if(passes.begin(), passes.end(), [](const transform_plan::pass& pass) {
            return pass.length <= most_cached;
        })->length;
    for (size_t first = 0; first < plan.groups.size(); first += stretch) {
        for (size_t i = 0; i < passes.size(); ++i) {
            const auto& pass = passes[Forward ? i : passes.size() - 1 - i];
            const size_t count = std::max(pass.length, stretch);
            if ((Forward ? first : first + stretch) % count == 0) {
                run_pass<Forward>(pass, plan.groups.data(), first / count * count, count);
            }
        }
    }
}

void read_block(dual_in in, std::vector<bin_group>& room)
{
    const size_t quarter = room.size();
    bin_group* groups = room.data();
    for (size_t k = 0; k < quarter; k += 2) {
        const auto [a, b, c, d] = short_transform<true>(
            std::array<interleaved, 4>{ { { fours::load(in + k) },
                                          { fours::load(in + (k + quarter)) },
                                          { fours::load(in + (k + 2 * quarter)) },
                                          { fours::load(in + (k + 3 * quarter)) } } });
        const auto rows = fours::transposed({ a.parts, b.parts, c.parts, d.parts });
        split_complex{ rows[0], rows[1] }.store(groups[k]);
        split_complex{ rows[2], rows[3] }.store(groups[k + 1]);
    }
}

void write_block(const std::vector<bin_group>& room,
                 size_t first,
                 size_t count,
                 dual_out out)
{
    const size_t quarter = room.size();
    const bin_group* groups = room.data();
    for (size_t k = 0; k < quarter; k += 2) {
        const split_complex early = split_complex::load(groups[k]);
        const split_complex late = split_complex::load(groups[k + 1]);
        const auto [a, b, c, d] =
            fours::transposed({ early.real, early.imag, late.real, late.imag });
        const auto samples = short_transform<false>(
            std::array<interleaved, 4>{ { { a }, { b }, { c }, { d } } });
        for (size_t part = 0; part < 4; ++part) {
            // A place before the first wraps round to a great one.
            if (const size_t place = k + part * quarter - first; place < count) {
                samples[part].parts.store(out + place);
            }
        }
    }
}

void weigh_groups(const transform_plan& forward,
                  const bin_gains& gains,
                  size_t lane,
                  transform_plan& backward)
{
    const auto wrapped = [](int64_t group, const transform_plan& plan) {
        const auto period = static_cast<int64_t>(plan.groups.size());
        return static_cast<size_t>((group % period + period) % period);
    };
    const size_t last_input = forward.groups.size() - 1;
    const size_t outputs = backward.groups.size();
    const bin_group* bins = forward.groups.data();
    const uint32_t* sources = forward.places.data();
    bin_group* weighed = backward.groups.data();
    const uint32_t* targets = backward.places.data();
    size_t from = wrapped(gains.first + gains.shift, forward);
    size_t mirror = wrapped(-gains.first - gains.shift, forward);
    size_t to = wrapped(gains.first, backward);
    split_complex above = split_complex::load(bins[sources[mirror]]);
    for (const bin_gains::pair& gain : gains.groups) {
        mirror = mirror == 0 ? last_input : mirror - 1;
        const split_complex below = split_complex::load(bins[sources[mirror]]);
        const split_complex image{ above.real.mirrored(below.real),
                                   above.imag.mirrored(below.imag) };
        (split_complex::load(gain.direct, lane)
             .times(split_complex::load(bins[sources[from]])) +
         split_complex::load(gain.image, lane).times_conjugate(image))
            .store(weighed[targets[to]]);
        above = below;
        from = from == last_input ? 0 : from + 1;
        to = to + 1 == outputs ? 0 : to + 1;
    }
    for (size_t done = gains.groups.size(); done < outputs; ++done) {
        split_complex{ fours::all(0), fours::all(0) }.store(weighed[targets[to]]);
        to = to + 1 == outputs ? 0 : to + 1;
    }
}

} // namespace

point convolve(transform_plan& forward,
               const bin_gains& gains,
               transform_plan& backward,
               const convolved_block& block)
{
    constexpr size_t together = fours::lanes / group_bins;
    const auto size = static_cast<float>(group_bins * forward.groups.size());
    point sums;
    for (size_t first = 0; first < 2; first += together) {
        read_block({ block.in[first], block.in.y }, forward.groups);
        run_passes<true>(forward);
        bin_group& lowest = forward.groups[0];
        for (size_t p = 0; p < together; ++p) {
            sums[first + p] =
                sample(lowest.real[p * group_bins], lowest.imag[p * group_bins]) -
                size * block.dc[first + p];
            lowest.set(p, 0, sums[first + p]);
        }
        weigh_groups(forward, gains, first * group_bins, backward);
        run_passes<false>(backward);
        write_block(
            backward.groups, block.first, block.count, { block.out[first], block.out.y });
    }
    return sums;
}

} // namespace gr::poltrack::dsp::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::poltrack::dsp::simd {

HWY_EXPORT(convolve);

point convolve(transform_plan& forward,
               const bin_gains& gains,
               transform_plan& backward,
               const convolved_block& block)
{
    check_read(block.first % 2 == 0 && block.count % 2 == 0);
    return HWY_DYNAMIC_DISPATCH(convolve)(forward, gains, backward, block);
}

transform_plan::transform_plan(size_t size)
    : places(size / group_bins), groups(size / group_bins)
{
    if (const size_t rest = size % 3 == 0 ? size / 3 : size;
        rest < 8 || (rest & (rest - 1)) != 0) {
        throw std::invalid_argument(
            "a transform's size must be 8 or 24 times a power of two");
    }
    std::vector<size_t> lowest_groups{ 0 }; // that each remainder stands for
    for (size_t length = groups.size(); length > 1;) {
        // The last passes have the most twiddles to load, and so get the greatest radix.
        size_t rest = length;
        while (rest % 4 == 0) {
            rest /= 4;
        }
        const size_t radix = rest == 1 ? 4 : (rest % 3 == 0 ? 3 : 2);
        std::vector<float>& twiddles =
            passes.emplace_back(pass{ radix, length, {} }).twiddles;
        length /= radix;
        std::vector<size_t> next;
        for (const size_t group : lowest_groups) {
            next.push_back(group);
            for (size_t part = 1; part < radix; ++part) {
                next.push_back(group + part * lowest_groups.size());
                const size_t row = twiddles.size();
                twiddles.resize(row + 2 * group_bins);
                for (size_t lane = 0; lane < group_bins; ++lane) {
                    const size_t power = (group * group_bins + lane) * length * part;
                    const std::complex<double> twiddle = std::polar(
                        1.0,
                        -2 * pi * static_cast<double>(power) / static_cast<double>(size));
                    twiddles[row + lane] = static_cast<float>(twiddle.real());
                    twiddles[row + group_bins + lane] =
                        static_cast<float>(twiddle.imag());
                }
            }
        }
        lowest_groups = std::move(next);
    }
    for (size_t place = 0; place < lowest_groups.size(); ++place) {
        places[lowest_groups[place]] = static_cast<uint32_t>(place);
    }
}

} // namespace gr::poltrack::dsp::simd
#endif
