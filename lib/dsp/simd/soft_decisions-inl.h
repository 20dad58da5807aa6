// SPDX-License-Identifier: GPL-3.0-or-later

// Included once for each instruction set.
#if defined(POLTRACK_SOFT_DECISIONS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef POLTRACK_SOFT_DECISIONS_INL_H
#undef POLTRACK_SOFT_DECISIONS_INL_H
#else
#define POLTRACK_SOFT_DECISIONS_INL_H
#endif

#include "dsp/modem/soft_slicer.h"
#include "dsp/simd/quad-inl.h"

/*
 * Soft decisions: the posterior mean of the sent point. Each strategy is given the noise
 * power per polarization, and is called with a batch and the number of its lanes in use.
 */
HWY_BEFORE_NAMESPACE();
namespace gr::poltrack::dsp::simd::HWY_NAMESPACE {

//! exp(x) for x <= 0, as (1 + x / 32)^32. It is within 0.01, which a weight can bear.
template <class D>
HWY_INLINE hn::Vec<D> rough_exp(D tag, hn::Vec<D> x)
{
    // The floor keeps the result clear of denormal numbers, which are slow.
    auto power = hn::Max(hn::MulAdd(x, hn::Set(tag, 1.0F / 32), hn::Set(tag, 1)),
                         hn::Set(tag, 0.5F));
    for (int squaring = 0; squaring < 5; ++squaring) {
        power = hn::Mul(power, power);
    }
    return power;
}

/*!
 * In each tributary, the mean of the two levels around the sample. That is a tanh about
 * the boundary between them, for which a clipped cubic of the same slope stands in.
 * Maxwell-Boltzmann shaping only shrinks the sample and the noise.
 */
template <bool Cross>
class grid_posterior
{
public:
    grid_posterior(soft_slicer& format, float noise) : d_spacing(format.spacing())
    {
        const float shrink = 1 / (1 + format.shaping() * noise);
        const float levels = std::round(2 * format.hard().edge() / d_spacing) + 1;
        d_scale = shrink / d_spacing;
        d_last_boundary = levels / 2 - 1;
        d_shoulder_boundary = levels / 3 - 1;
        // At less than 2 the cubic would not reach one level before the next takes over.
        d_steepness = std::max(2 * d_spacing * d_spacing / (3 * noise * shrink),
                               levels > 2 ? 2.0F : 0.0F);
    }

    HWY_INLINE batch operator()(batch y, size_t /*lanes*/) const
    {
        batch limit = batch::all(d_last_boundary);
        if constexpr (Cross) {
            // Of I and Q, only the larger may pass the shoulder.
            limit = batch::all(d_shoulder_boundary) +
                    batch::all(d_last_boundary - d_shoulder_boundary)
                        .where_greater(y.abs(), swap_iq(y.abs()));
        }
        // Adding 1.5 x 2^23 rounds to a whole number, sooner than the instruction does.
        const batch rounding = batch::all(12582912.0F);
        const batch boundary = rounding.plus(y, batch::all(d_scale))
                                   .min(rounding + limit)
                                   .max(rounding - limit) -
                               rounding;
        const batch x = clamp((y * batch::all(d_scale * d_steepness))
                                  .minus(boundary, batch::all(d_steepness)),
                              1);
        return (boundary * batch::all(d_spacing))
            .plus(x,
                  batch::all(0.75F * d_spacing)
                      .plus(x * x, batch::all(-0.25F * d_spacing)));
    }

private:
    float d_spacing;
    float d_scale;
    float d_last_boundary; // in spacings, as the next
    float d_shoulder_boundary;
    float d_steepness;
};

//! The likelihood of a polarization is the product of the cosh of its I and of its Q.
class switched_posterior
{
public:
    switched_posterior(soft_slicer& format, float noise)
        : d_level(format.hard().edge()), d_scale(2 * d_level / noise)
    {
    }

    HWY_INLINE batch operator()(batch y, size_t /*lanes*/) const
    {
        const batch size = y.abs() * batch::all(d_scale);
        const batch pair = size + swap_iq(size);
        const batch other_sign = exponential(size * batch::all(-2));
        const batch weight = exponential(pair - pair.max(swap_xy(pair))) *
                             (batch::all(1) + swap_iq(other_sign));
        const batch likelihood = weight.plus(weight, other_sign);
        const wide scale = hn::Div(splat(d_level), hn::Add(likelihood.a, likelihood.c));
        const batch mean =
            weight.minus(weight, other_sign) * batch{ scale, scale, scale, scale };
        return { hn::CopySign(mean.a, y.a),
                 hn::CopySign(mean.b, y.b),
                 hn::CopySign(mean.c, y.c),
                 hn::CopySign(mean.d, y.d) };
    }

private:
    static HWY_INLINE batch exponential(batch x)
    {
        const wide_tag tag;
        return { rough_exp(tag, x.a),
                 rough_exp(tag, x.b),
                 rough_exp(tag, x.c),
                 rough_exp(tag, x.d) };
    }

    float d_level;
    float d_scale;
};

//! Sums over all of a few 2D points, for all lanes at once.
class all_points_posterior
{
public:
    all_points_posterior(soft_slicer& format, float noise)
        : d_rows(format.neighbours(0)), d_count(format.format().points_2d().size())
    {
        for (size_t i = 0; i < d_count; ++i) {
            const sample value(d_rows[i], d_rows[columns + i]);
            d_slopes[i] = value * (2 / noise);
            d_offsets[i] = d_rows[2 * columns + i] - std::norm(value) / noise;
        }
    }

    HWY_INLINE batch operator()(batch y, size_t /*lanes*/) const
    {
        replace(y.a, y.b);
        replace(y.c, y.d);
        return y;
    }

private:
    static constexpr size_t columns = soft_slicer::few_points;

    HWY_INLINE void replace(wide& real, wide& imaginary) const
    {
        const auto exponent = [&](size_t i) {
            return hn::MulAdd(
                real,
                splat(d_slopes[i].real()),
                hn::MulAdd(imaginary, splat(d_slopes[i].imag()), splat(d_offsets[i])));
        };
        wide greatest = exponent(0);
        for (size_t i = 1; i < d_count; ++i) {
            greatest = hn::Max(greatest, exponent(i));
        }
        wide weights = splat(0);
        wide real_sum = weights;
        wide imaginary_sum = weights;
        for (size_t i = 0; i < d_count; ++i) {
            const wide weight = rough_exp(wide_tag(), hn::Sub(exponent(i), greatest));
            weights = hn::Add(weights, weight);
            real_sum = hn::MulAdd(weight, splat(d_rows[i]), real_sum);
            imaginary_sum = hn::MulAdd(weight, splat(d_rows[columns + i]), imaginary_sum);
        }
        real = hn::Div(real_sum, weights);
        imaginary = hn::Div(imaginary_sum, weights);
    }

    const float* d_rows;
    size_t d_count;
    std::array<sample, columns> d_slopes{};
    std::array<float, columns> d_offsets{};
};

//! Sums over the nearest point and its neighbours, which lie in the lanes.
class neighbour_posterior
{
public:
    neighbour_posterior(soft_slicer& format, float noise)
        : d_format(&format), d_precision(1 / noise)
    {
    }

    HWY_INLINE batch operator()(batch y, size_t lanes) const
    {
        std::array<float, 4 * wide_lanes> rows;
        y.store(rows.data(), wide_lanes);
        for (size_t lane = 0; lane < std::min(lanes, wide_lanes); ++lane) {
            replace_symbol(rows.data() + lane);
        }
        return batch::load(rows.data(), wide_lanes);
    }

private:
    //! The coordinates lie `wide_lanes` floats apart.
    HWY_NOINLINE void replace_symbol(float* coordinates) const
    {
        slicer& hard = d_format->hard();
        const sample x(coordinates[0], coordinates[wide_lanes]);
        const sample y(coordinates[2 * wide_lanes], coordinates[3 * wide_lanes]);
        if (d_format->dimensions() == 2) {
            replace<2>(hard.index_2d(x), coordinates);
            replace<2>(hard.index_2d(y), coordinates + 2 * wide_lanes);
        } else {
            replace<4>(hard.format().label_of(hard.decide(x, y)).value_or(0),
                       coordinates);
        }
    }

    template <size_t Dimensions>
    HWY_INLINE void replace(uint32_t nearest, float* coordinates) const
    {
        const hn::CappedTag<float, soft_slicer::few_points> tag;
        const size_t columns = d_format->neighbour_count();
        const float* rows = d_format->neighbours(nearest);
        const auto row = [&](size_t index, size_t column) {
            return hn::LoadU(tag, rows + index * columns + column);
        };
        const auto exponent = [&](size_t column) {
            auto distance = hn::Zero(tag);
            for (size_t i = 0; i < Dimensions; ++i) {
                const auto off =
                    hn::Sub(row(i, column), hn::Set(tag, coordinates[i * wide_lanes]));
                distance = hn::MulAdd(off, off, distance);
            }
            return hn::NegMulAdd(
                distance, hn::Set(tag, d_precision), row(Dimensions, column));
        };
        auto greatest = exponent(0);
        for (size_t column = hn::Lanes(tag); column < columns; column += hn::Lanes(tag)) {
            greatest = hn::Max(greatest, exponent(column));
        }
        greatest = hn::MaxOfLanes(tag, greatest);

        auto weights = hn::Zero(tag);
        std::array<decltype(weights), Dimensions> sums;
        sums.fill(weights);
        for (size_t column = 0; column < columns; column += hn::Lanes(tag)) {
            const auto weight = rough_exp(tag, hn::Sub(exponent(column), greatest));
            weights = hn::Add(weights, weight);
            for (size_t i = 0; i < Dimensions; ++i) {
                sums[i] = hn::MulAdd(weight, row(i, column), sums[i]);
            }
        }
        const float scale = 1 / hn::GetLane(hn::SumOfLanes(tag, weights));
        for (size_t i = 0; i < Dimensions; ++i) {
            coordinates[i * wide_lanes] =
                hn::GetLane(hn::SumOfLanes(tag, sums[i])) * scale;
        }
    }

    soft_slicer* d_format;
    float d_precision;
};

//! With this noise the decisions are as good as hard, and still finite.
inline float least_noise(const soft_slicer& format)
{
    return 1e-4F * format.spacing() * format.spacing();
}

//! Calls Kernel::run(posterior, arguments...) with the strategy that suits the format.
template <class Kernel, class... Arguments>
void with_soft_decisions(soft_slicer& format, float noise, Arguments&&... arguments)
{
    noise = std::max(noise, least_noise(format));
    switch (format.kind()) {
    case soft_slicer::method::grid:
        if (format.hard().kind() == slicer::shape::cross_qam) {
            Kernel::run(grid_posterior<true>(format, noise), arguments...);
        } else {
            Kernel::run(grid_posterior<false>(format, noise), arguments...);
        }
        break;
    case soft_slicer::method::switched_qpsk:
        Kernel::run(switched_posterior(format, noise), arguments...);
        break;
    case soft_slicer::method::all_points:
        Kernel::run(all_points_posterior(format, noise), arguments...);
        break;
    default:
        Kernel::run(neighbour_posterior(format, noise), arguments...);
    }
}

} // namespace gr::poltrack::dsp::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
