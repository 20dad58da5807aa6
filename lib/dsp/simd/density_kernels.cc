// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/simd/density_kernels.h"

// clang-format off
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/simd/density_kernels.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>
// clang-format on

#include "dsp/simd/quad-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::poltrack::dsp::simd::HWY_NAMESPACE {
namespace {

//! What is not between the limits, as NaN is not, goes to the lower one.
HWY_INLINE wide within(wide value, float highest)
{
    return hn::IfThenElseZero(hn::Gt(value, splat(0)), hn::Min(value, splat(highest)));
}

//! Where a run of samples lies in the tables. That vectorizes, and the look-ups do not.
struct table_places {
    static constexpr size_t most = 80;

    HWY_INLINE table_places(const grid_table& grid,
                            const radial_table& rings,
                            const sample* y,
                            sample scale,
                            size_t n)
    {
        const hn::RebindToSigned<wide_tag> whole;
        const auto side = static_cast<float>(grid.side);
        for (size_t k = 0; k < n; k += wide_lanes) {
            const batch place = times(batch::of(scale.real(), scale.imag(), 0, 0),
                                      load_up_to({ y + k, y + k }, n - k));
            const wide column =
                within(hn::Add(place.a, splat((side - 1) / 2)), side - 1.001F);
            const wide row =
                within(hn::Add(place.b, splat((side - 1) / 2)), side - 1.001F);
            const wide left = hn::Floor(column);
            const wide below = hn::Floor(row);
            const wide ring =
                hn::Mul(hn::Sqrt(powers(place).a), splat(rings.entries_a_cell));
            hn::Store(hn::Sub(column, left), wide_tag(), &across[k]);
            hn::Store(hn::Sub(row, below), wide_tag(), &up[k]);
            hn::Store(hn::ConvertTo(whole, hn::MulAdd(below, splat(side), left)),
                      whole,
                      &cells[k]);
            hn::Store(
                hn::ConvertTo(whole, within(ring, static_cast<float>(rings.size - 1))),
                whole,
                &radii[k]);
        }
    }

    alignas(64) std::array<float, most> across;
    alignas(64) std::array<float, most> up;
    alignas(64) std::array<int32_t, most> cells;
    alignas(64) std::array<int32_t, most> radii;
};

} // namespace

table_sums look_up(const grid_table& grid,
                   const radial_table& rings,
                   const sample* y,
                   sample scale,
                   sample* middle_values,
                   size_t n)
{
    const auto between = [](const float* from, packed share) HWY_ATTR {
        const packed first = packed::load(from, 1);
        return first.plus(share, packed::load(from + 4, 1) - first);
    };
    packed values = packed::all(0);
    packed squares = values;
    float radial = 0;
    for (size_t first = 0; first < n; first += table_places::most) {
        const size_t count = std::min(table_places::most, n - first);
        const table_places places(grid, rings, y + first, scale, count);
        for (size_t k = 0; k < count; ++k) {
            const float* corner = grid.cells + 4 * static_cast<size_t>(places.cells[k]);
            const packed across = packed::all(places.across[k]);
            const packed lower = between(corner, across);
            const packed value =
                lower.plus(packed::all(places.up[k]),
                           between(corner + 4 * grid.side, across) - lower);
            values = values + value;
            squares = squares.plus(value, value);
            radial += rings.values[places.radii[k]];
            if (middle_values != nullptr) {
                sample unused;
                value.pick<1, 2, 0, 3>().store(
                    dual_out{ middle_values + first + k, &unused });
            }
        }
    }
    table_sums sums{ {}, {}, radial };
    values.store(sums.values.data(), 1);
    squares.store(sums.squares.data(), 1);
    return sums;
}

float look_up_nearest(
    const grid_table& grid, size_t stride, const sample* y, float scale, size_t n)
{
    const auto side = static_cast<float>(grid.side);
    const auto nearest = [&](wide part) HWY_ATTR {
        return hn::Floor(
            within(hn::MulAdd(part, splat(scale), splat(side / 2)), side - 1));
    };
    wide sum = splat(0);
    for (size_t k = 0; k < n; k += wide_lanes) {
        wide real;
        wide imag;
        hn::LoadInterleaved2(wide_tag(), floats(y + k), real, imag);
        const wide place = hn::Mul(hn::MulAdd(nearest(imag), splat(side), nearest(real)),
                                   splat(static_cast<float>(stride)));
        sum = hn::Add(
            sum,
            hn::GatherIndex(wide_tag(),
                            grid.cells,
                            hn::ConvertTo(hn::RebindToSigned<wide_tag>(), place)));
    }
    return total(sum);
}

} // namespace gr::poltrack::dsp::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::poltrack::dsp::simd {

HWY_EXPORT(look_up);
HWY_EXPORT(look_up_nearest);

float look_up_nearest(
    const grid_table& grid, size_t stride, const sample* y, float scale, size_t n)
{
    return HWY_DYNAMIC_DISPATCH(look_up_nearest)(grid, stride, y, scale, n);
}

table_sums look_up(const grid_table& grid,
                   const radial_table& rings,
                   const sample* y,
                   sample scale,
                   sample* middle_values,
                   size_t n)
{
    return HWY_DYNAMIC_DISPATCH(look_up)(grid, rings, y, scale, middle_values, n);
}

} // namespace gr::poltrack::dsp::simd
#endif
