// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/simd/fibre_kernels.h"

// clang-format off
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/simd/fibre_kernels.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>
// clang-format on

#include "dsp/simd/quad-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::poltrack::dsp::simd::HWY_NAMESPACE {
namespace {

using word_tag = hn::RebindToUnsigned<wide_tag>;
using words = hn::Vec<word_tag>;
using integer_tag = hn::RebindToSigned<wide_tag>;

HWY_INLINE words word(uint32_t value) { return hn::Set(word_tag(), value); }
HWY_INLINE wide as_float(words bits) { return hn::BitCast(wide_tag(), bits); }
HWY_INLINE wide from_signed(words bits)
{
    return hn::ConvertTo(wide_tag(), hn::BitCast(integer_tag(), bits));
}

//! c0 + c1 x + c2 x^2 + ...
template <typename... Rest>
HWY_INLINE wide polynomial(wide x, float c0, Rest... rest)
{
    if constexpr (sizeof...(rest) == 0) {
        return splat(c0);
    } else {
        return hn::MulAdd(polynomial(x, rest...), x, splat(c0));
    }
}

struct xoshiro {
    words s0, s1, s2, s3;

    HWY_INLINE words next()
    {
        const words result = hn::Add(s0, s3);
        const words shifted = hn::ShiftLeft<9>(s1);
        s2 = hn::Xor(s2, s0);
        s3 = hn::Xor(s3, s1);
        s1 = hn::Xor(s1, s2);
        s0 = hn::Xor(s0, s3);
        s2 = hn::Xor(s2, shifted);
        s3 = hn::RotateRight<21>(s3);
        return result;
    }
};

//! -2 ln(u) for u = (bits / 2 + 1) / 2^31, to 5e-6. The tail ends at 6.55 deviations.
HWY_INLINE wide squared_radius(words bits)
{
    const words u =
        hn::BitCast(word_tag(), hn::Add(from_signed(hn::ShiftRight<1>(bits)), splat(1)));
    // u = 2^exponent (1 + f), with 1 + f between sqrt(1/2) and sqrt(2).
    constexpr uint32_t root_half = 0x3F3504F3;
    const words offset = hn::Sub(u, word(root_half));
    const wide exponent = from_signed(hn::ShiftRight<23>(offset));
    const wide f = hn::Sub(
        as_float(hn::Add(hn::And(offset, word(0x7FFFFF)), word(root_half))), splat(1));
    const wide whole = hn::Mul(hn::Sub(splat(31), exponent), splat(1.38629436F));
    return hn::MulAdd(f,
                      polynomial(f,
                                 -2.00000205F,
                                 1.00001755F,
                                 -0.666271266F,
                                 0.498406725F,
                                 -0.410508872F,
                                 0.371476803F,
                                 -0.233156123F),
                      whole);
}

struct phasor {
    wide cos, sin;
};

//! Minimax polynomials for up to a quarter cycle either way, good to 5e-6.
HWY_INLINE phasor half_circle(wide cycles)
{
    const wide square = hn::Mul(cycles, cycles);
    return {
        polynomial(
            square, 0.999999953F, -19.7391712F, 64.9345727F, -85.2398703F, 56.2387004F),
        hn::Mul(cycles,
                polynomial(square, 6.28318051F, -41.3392461F, 81.4080069F, -71.6076801F))
    };
}

HWY_INLINE phasor circle(wide cycles)
{
    // Adding 1.5 * 2^23 rounds to a whole number of half cycles, with its parity last.
    const wide rounded = hn::MulAdd(cycles, splat(2), splat(0x1.8p23F));
    const wide sign = as_float(hn::ShiftLeft<31>(hn::BitCast(word_tag(), rounded)));
    const phasor near = half_circle(
        hn::NegMulAdd(hn::Sub(rounded, splat(0x1.8p23F)), splat(0.5F), cycles));
    return { hn::Xor(near.cos, sign), hn::Xor(near.sin, sign) };
}

HWY_INLINE phasor normal_pair(words for_radius, words for_angle)
{
    // The top bit is the half of the circle, and the rest the angle within it.
    const wide radius = hn::Or(hn::Sqrt(squared_radius(for_radius)),
                               as_float(hn::And(for_angle, word(0x80000000))));
    const phasor direction =
        half_circle(hn::Mul(from_signed(hn::ShiftLeft<1>(for_angle)), splat(0x1p-33F)));
    return { hn::Mul(radius, direction.cos), hn::Mul(radius, direction.sin) };
}

//! The product of two matrices of SU(2), each given by its first column. q may be any
//! vector.
HWY_INLINE batch rotate(batch p, batch q)
{
    return (component<0>(p) * q)
        .plus<-1, 1, 1, -1>(component<1>(p), swap_iq(q))
        .plus<-1, -1, 1, 1>(component<2>(p), swap_xy(q))
        .plus<-1, 1, -1, 1>(component<3>(p), reversed(q));
}

//! J(alpha), equation (11).
HWY_INLINE batch rotation_by(wide alpha_1, wide alpha_2, wide alpha_3, bool small)
{
    const wide square = hn::MulAdd(
        alpha_1, alpha_1, hn::MulAdd(alpha_2, alpha_2, hn::Mul(alpha_3, alpha_3)));
    wide cos = polynomial(square, 1.0F, -1 / 2.0F, 1 / 24.0F);
    wide sinc = polynomial(square, 1.0F, -1 / 6.0F, 1 / 120.0F);
    if (!small) {
        const wide angle = hn::Max(hn::Sqrt(square), splat(1e-10F));
        const phasor exact = circle(hn::Mul(angle, splat(static_cast<float>(0.5 / pi))));
        cos = exact.cos;
        sinc = hn::Div(exact.sin, angle);
    }
    const wide negated = hn::Neg(sinc);
    return {
        cos, hn::Mul(alpha_1, negated), hn::Mul(alpha_3, sinc), hn::Mul(alpha_2, negated)
    };
}

constexpr size_t stride = channel_path::stride;
constexpr size_t length = channel_path::length;
constexpr size_t phase_row = 4 * stride;

//! Each lane takes the value of the lane given, or `none` where that is negative.
HWY_INLINE wide from_lanes(wide values, hn::Vec<integer_tag> lanes, float none)
{
    const auto order =
        hn::IndicesFromVec(wide_tag(), hn::Max(lanes, hn::Zero(integer_tag())));
    return hn::IfThenElse(
        hn::RebindMask(wide_tag(), hn::Lt(lanes, hn::Zero(integer_tag()))),
        splat(none),
        hn::TableLookupLanes(values, order));
}

HWY_INLINE batch from_lanes(batch q, hn::Vec<integer_tag> lanes, float no_first)
{
    return { from_lanes(q.a, lanes, no_first),
             from_lanes(q.b, lanes, 0),
             from_lanes(q.c, lanes, 0),
             from_lanes(q.d, lanes, 0) };
}

//! A rotation and a phase, in each lane.
struct motion {
    batch rotation;
    wide phase;

    HWY_INLINE motion after(const motion& earlier) const
    {
        return { rotate(rotation, earlier.rotation), hn::Add(phase, earlier.phase) };
    }

    HWY_INLINE motion of_lanes(hn::Vec<integer_tag> lanes) const
    {
        return { from_lanes(rotation, lanes, 1), from_lanes(phase, lanes, 0) };
    }

    static HWY_INLINE motion load(const float* from)
    {
        return { batch::load(from, stride), hn::LoadU(wide_tag(), from + phase_row) };
    }
    HWY_INLINE void store(float* to) const
    {
        rotation.store(to, stride);
        hn::StoreU(phase, wide_tag(), to + phase_row);
    }
};

} // namespace

// Box-Muller: no rejection, so all lanes stay in step.
void gaussian(gaussian_state& state, float* out, size_t n)
{
    constexpr size_t lanes = gaussian_state::lanes;
    const word_tag tag;
    for (size_t lane = 0; lane < lanes; lane += wide_lanes) {
        uint32_t* saved = state.words.data() + lane;
        xoshiro random{ hn::Load(tag, saved),
                        hn::Load(tag, saved + lanes),
                        hn::Load(tag, saved + 2 * lanes),
                        hn::Load(tag, saved + 3 * lanes) };
        for (size_t i = lane; i < n; i += 4 * lanes) {
            const words angles = random.next(); // 16 bits each
            const phasor first = normal_pair(random.next(), angles);
            const phasor second = normal_pair(random.next(), hn::RotateRight<16>(angles));
            batch{ first.cos, first.sin, second.cos, second.sin }.store(out + i, lanes);
        }
        hn::Store(random.s0, tag, saved);
        hn::Store(random.s1, tag, saved + lanes);
        hn::Store(random.s2, tag, saved + 2 * lanes);
        hn::Store(random.s3, tag, saved + 3 * lanes);
    }
}

// Equations (6) and (8) are running sums and products. They vectorize as a prefix scan:
// after passes at distances 1, 2, 4 and 8, each lane holds all innovations of its vector
// up to its own.
void walk(gaussian_state& random,
          const drift& rates,
          const channel_path::column& state,
          channel_path& path)
{
    alignas(64) std::array<float, 4 * length> normal;
    gaussian(random, normal.data(), normal.size());

    for (size_t row = 0; row < state.size(); ++row) {
        path.rows[row * stride + channel_path::first] = state[row];
    }
    float* columns = path.rows.data() + channel_path::first + 1;
    // Three Gaussian angles, which end at 6.55 deviations each, stay within 12 together.
    // Up to 0.3 radians, the series for the sine and the cosine are good to 1e-6.
    constexpr float most_deviations = 12;
    constexpr float series_limit = 0.3F;
    const bool small =
        most_deviations * rates.sop_deviation + std::abs(rates.sop_step) < series_limit;
    // Sixteen rotations this small add as angles: the innovations' variance is off by
    // under 1e-4.
    constexpr float commuting_limit = 3e-3F;
    const bool commuting =
        4 * rates.sop_deviation + 16 * std::abs(rates.sop_step) < commuting_limit;
    const batch deviation = batch::of(rates.phase_deviation,
                                      rates.sop_deviation,
                                      rates.sop_deviation,
                                      rates.sop_deviation);
    const batch mean = batch::of(rates.phase_step, 0, 0, rates.sop_step);
    for (size_t k = 0; k < length; k += wide_lanes) {
        batch angles = mean.plus(batch::load(normal.data() + k, length), deviation);
        for (int distance = 1; commuting && distance < static_cast<int>(wide_lanes);
             distance *= 2) {
            angles = angles + from_lanes(angles, hn::Iota(integer_tag(), -distance), 0);
        }
        motion{ rotation_by(angles.b, angles.c, angles.d, small), angles.a }.store(
            columns + k);
    }
    for (int distance = 1; !commuting && distance < static_cast<int>(wide_lanes);
         distance *= 2) {
        const auto earlier = hn::Iota(integer_tag(), -distance);
        for (size_t k = 0; k < length; k += wide_lanes) {
            const motion recent = motion::load(columns + k);
            recent.after(recent.of_lanes(earlier)).store(columns + k);
        }
    }
    motion before{ batch::of(state[0], state[1], state[2], state[3]), splat(state[4]) };
    for (size_t k = 0; k < length; k += wide_lanes) {
        const motion now = motion::load(columns + k).after(before);
        now.store(columns + k);
        before = now.of_lanes(hn::Set(integer_tag(), wide_lanes - 1));
    }
}

void propagate(const channel_path& path,
               size_t first,
               std::array<float, 2> loss,
               const float* noise,
               float deviation,
               dual_in in,
               dual_out out,
               size_t n)
{
    const float* columns = path.rows.data() + channel_path::first + first;
    const batch gains = batch::of(loss[0], loss[0], loss[1], loss[1]);
    for (size_t k = 0; k < n; k += wide_lanes) {
        const phasor carrier = circle(hn::LoadU(wide_tag(), columns + phase_row + k));
        const batch rotated =
            rotate(batch::load(columns + k, stride), load_up_to(in + k, n - k));
        const batch signal =
            times(batch{ carrier.cos, carrier.sin, carrier.cos, carrier.sin }, rotated) *
            gains;
        store_up_to(
            signal.plus(batch::load(noise + first + k, length), batch::all(deviation)),
            out + k,
            n - k);
    }
}

} // namespace gr::poltrack::dsp::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::poltrack::dsp::simd {

HWY_EXPORT(gaussian);
HWY_EXPORT(walk);
HWY_EXPORT(propagate);

void gaussian(gaussian_state& state, float* out, size_t n)
{
    HWY_DYNAMIC_DISPATCH(gaussian)(state, out, n);
}

void walk(gaussian_state& random,
          const drift& rates,
          const channel_path::column& state,
          channel_path& path)
{
    HWY_DYNAMIC_DISPATCH(walk)(random, rates, state, path);
}

void propagate(const channel_path& path,
               size_t first,
               std::array<float, 2> loss,
               const float* noise,
               float deviation,
               dual_in in,
               dual_out out,
               size_t n)
{
    HWY_DYNAMIC_DISPATCH(propagate)(path, first, loss, noise, deviation, in, out, n);
}

} // namespace gr::poltrack::dsp::simd
#endif
