// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/simd/lock_kernels.h"

// clang-format off
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/simd/lock_kernels.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>
// clang-format on

#include "dsp/simd/angles-inl.h"
#include "dsp/simd/decisions-inl.h"
#include "dsp/simd/soft_decisions-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::poltrack::dsp::simd::HWY_NAMESPACE {
namespace {

//! Adds closeness - 1, which is t^2 (4 t - 6) for an error of t half spacings.
HWY_INLINE batch add_closeness(batch sum, batch error, float spacing)
{
    const batch t = (error.abs() * batch::all(2 / spacing)).min(batch::all(1));
    return sum.plus(t * t, batch::all(-6).plus(t, batch::all(4)));
}

//! Unit phasors at the golden angle, which lie evenly under any symmetry: a row of Re and
//! a row of Im.
const std::array<float, 2 * update_interval>& scrambler()
{
    static const auto rows = [] {
        const double golden_angle = pi * (3 - std::sqrt(5.0));
        std::array<float, 2 * update_interval> table{};
        for (size_t k = 0; k < update_interval; ++k) {
            const double angle = golden_angle * static_cast<double>(k);
            table[k] = static_cast<float>(std::cos(angle));
            table[update_interval + k] = static_cast<float>(std::sin(angle));
        }
        return table;
    }();
    return rows;
}

HWY_INLINE std::array<float, 4> means(batch sums, float offset = 0)
{
    std::array<float, 4> values;
    packed::all(offset)
        .plus(lane_sums(sums), packed::all(1.0F / update_interval))
        .store(values.data(), 1);
    return values;
}

struct nearest_of_few {
    all_points_posterior posterior;

    HWY_INLINE batch operator()(batch y) const { return posterior(y, wide_lanes); }
};

//! Calls Kernel::run(decide, arguments...) with hard decisions. For a few points, a
//! posterior without noise is faster than a search.
template <class Kernel, class... Arguments>
auto with_hard_decisions(soft_slicer& format, Arguments&&... arguments)
{
    if (format.kind() == soft_slicer::method::all_points) {
        return Kernel::run(
            nearest_of_few{ all_points_posterior(format, least_noise(format)) },
            arguments...);
    }
    return with_decisions<Kernel>(format.hard(), arguments...);
}

struct scrambled_kernel {
    template <class Decide>
    static std::array<float, 4> run(Decide decide, float spacing, dual_in interval)
    {
        const float* phasors = scrambler().data();
        batch closeness = batch::all(0);
        for (size_t k = 0; k < update_interval; k += wide_lanes) {
            const wide cosine = hn::LoadU(wide_tag(), phasors + k);
            const wide sine = hn::LoadU(wide_tag(), phasors + update_interval + k);
            const batch y =
                times(batch{ cosine, sine, cosine, sine }, batch::load(interval + k));
            closeness = add_closeness(closeness, y - decide(y), spacing);
        }
        return means(closeness, 1);
    }
};

struct fit_kernel {
    template <class Decide>
    static interval_fit run(Decide decide, float spacing, dual_in interval)
    {
        // Each loop keeps few enough sums for the registers of AVX2.
        alignas(64) std::array<float, 4 * update_interval> errors;
        alignas(64) std::array<float, 4 * update_interval> decisions;
        batch closeness = batch::all(0);
        batch summed_errors = closeness;
        for (size_t k = 0; k < update_interval; k += wide_lanes) {
            const batch y = batch::load(interval + k);
            const batch u = decide(y);
            summed_errors = summed_errors + (y - u);
            u.store(decisions.data() + k, update_interval);
            (y - u).store(errors.data() + k, update_interval);
            closeness = add_closeness(closeness, y - u, spacing);
        }
        batch moments = batch::all(0); // |x|^2, |y|^2, Re conj(u) e of X and of Y
        batch products = moments;
        for (size_t k = 0; k < update_interval; k += wide_lanes) {
            const batch u = batch::load(decisions.data() + k, update_interval);
            const batch e = batch::load(errors.data() + k, update_interval);
            const batch y = u + e;
            moments = moments.plus({ y.a, y.c, u.a, u.c }, { y.a, y.c, e.a, e.c })
                          .plus({ y.b, y.d, u.b, u.d }, { y.b, y.d, e.b, e.d });
            products = products.plus(y.pick<0, 1, 0, 1>(), y.pick<2, 3, 3, 2>());
        }
        batch errors_by = batch::all(0); // |e|^2 of X and of Y, and the crosstalk
        for (size_t k = 0; k < update_interval; k += wide_lanes) {
            const batch u = batch::load(decisions.data() + k, update_interval);
            const batch e = batch::load(errors.data() + k, update_interval);
            errors_by =
                errors_by.plus({ e.a, e.c, e.a, e.b }, { e.a, e.c, u.c, u.c })
                    .plus<1, 1, 1, -1>({ e.b, e.d, e.b, e.a }, { e.b, e.d, u.d, u.d });
            errors_by.c = hn::MulAdd(u.a, e.c, hn::MulAdd(u.b, e.d, errors_by.c));
            errors_by.d = hn::MulAdd(u.b, e.c, hn::NegMulAdd(u.a, e.d, errors_by.d));
        }

        const auto [power_x, power_y, bias_x, bias_y] = means(moments);
        const auto [ii, qq, iq, qi] = means(products);
        const auto [error_x, error_y, crosstalk_real, crosstalk_imaginary] =
            means(errors_by);
        const float error = error_x + error_y;
        const float bias = bias_x + bias_y;
        return { means(closeness, 1),
                 { power_x, power_y },
                 { ii + qq, qi - iq },
                 { ii - qq, qi + iq },
                 error,
                 bias,
                 power_x + power_y - 2 * bias - error,
                 bias_x - bias_y,
                 { crosstalk_real, crosstalk_imaginary },
                 means(summed_errors) };
    }
};

//! The output of a batch of candidates over an interval.
using candidate_output = std::array<float, 4 * wide_lanes * update_interval>;

struct candidate_kernel {
    template <class Posterior>
    static void run(Posterior posterior,
                    candidate_bank& bank,
                    size_t first,
                    dual_in interval,
                    candidate_output& out)
    {
        const auto lanes = [&](const candidate_bank::row& row) {
            return hn::LoadU(wide_tag(), row.data() + first);
        };
        const wide sop_gain = lanes(bank.sop_gain);
        const batch gain = batch{ lanes(bank.phase_gain), sop_gain, sop_gain, sop_gain } *
                           batch::all(1 / symbol_energy);
        const batch rate{
            lanes(bank.carrier_rate), lanes(bank.split), splat(0), splat(0)
        };
        auto g =
            complex_matrix<batch>::load(bank.matrices.data() + first, candidate_count);
        for (size_t k = 0; k < update_interval; ++k) {
            const batch y = g * std::array<batch, 4>{ batch::all(interval.x[k].real()),
                                                      batch::all(interval.x[k].imag()),
                                                      batch::all(interval.y[k].real()),
                                                      batch::all(interval.y[k].imag()) };
            y.store(out.data() + 4 * wide_lanes * k, wide_lanes);
            const batch step = rate.plus(gain, angle_errors(posterior(y, wide_lanes), y));
            g.turn(unitary_rotation<batch>(
                generator<batch>::of(clamp(per_polarization(step), max_angle))));
        }
        g.store(bank.matrices.data() + first, candidate_count);
    }
};

struct closeness_kernel {
    template <class Decide>
    static void
    run(Decide decide, float spacing, const candidate_output& samples, float* closeness)
    {
        batch sum = batch::all(0);
        for (size_t k = 0; k < update_interval; ++k) {
            const batch y = batch::load(samples.data() + 4 * wide_lanes * k, wide_lanes);
            sum = add_closeness(sum, y - decide(y), spacing);
        }
        hn::StoreU(hn::MulAdd(sum_of(sum).a, splat(0.25F / update_interval), splat(1)),
                   wide_tag(),
                   closeness);
    }
};

} // namespace

interval_fit fit(soft_slicer& format, dual_in interval)
{
    return with_hard_decisions<fit_kernel>(format, format.spacing(), interval);
}

std::array<float, 4> scrambled_closeness(soft_slicer& format, dual_in interval)
{
    return with_hard_decisions<scrambled_kernel>(format, format.spacing(), interval);
}

candidate_bank::row
track_candidates(soft_slicer& format, float noise, candidate_bank& bank, dual_in interval)
{
    candidate_bank::row closeness{};
    alignas(64) candidate_output samples;
    for (size_t first = 0; first < candidate_count; first += wide_lanes) {
        with_soft_decisions<candidate_kernel>(
            format, noise, bank, first, interval, samples);
        with_hard_decisions<closeness_kernel>(
            format, format.spacing(), samples, closeness.data() + first);
    }
    return closeness;
}

} // namespace gr::poltrack::dsp::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::poltrack::dsp::simd {

HWY_EXPORT(fit);
HWY_EXPORT(scrambled_closeness);
HWY_EXPORT(track_candidates);

interval_fit fit(soft_slicer& format, dual_in interval)
{
    return HWY_DYNAMIC_DISPATCH(fit)(format, interval);
}

std::array<float, 4> scrambled_closeness(soft_slicer& format, dual_in interval)
{
    return HWY_DYNAMIC_DISPATCH(scrambled_closeness)(format, interval);
}

candidate_bank::row
track_candidates(soft_slicer& format, float noise, candidate_bank& bank, dual_in interval)
{
    return HWY_DYNAMIC_DISPATCH(track_candidates)(format, noise, bank, interval);
}

} // namespace gr::poltrack::dsp::simd
#endif
