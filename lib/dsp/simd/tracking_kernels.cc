// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/simd/tracking_kernels.h"

// clang-format off
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/simd/tracking_kernels.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>
// clang-format on

#include "dsp/simd/decisions-inl.h"
#include "dsp/simd/rotation-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::poltrack::dsp::simd::HWY_NAMESPACE {
namespace {

//! Section III-A.
template <class Q>
class jones_model
{
public:
    using quad = Q;
    using matrix = complex_matrix<Q>;
    using rotation = unitary_rotation<Q>;

    HWY_INLINE jones_model(float phase_step, float sop_step)
        : d_gradient(2 * phase_step, 2 * sop_step)
    {
    }

    HWY_INLINE generator<Q> update(Q u, Q y) const
    {
        return generator<Q>::of(limited(d_gradient(u, y)));
    }

private:
    gradient<Q> d_gradient;
};

//! Section III-C, with lambda_1 and the three rho_i: the same rotations, in real numbers.
class real4d_model : public jones_model<packed>
{
public:
    HWY_INLINE real4d_model(float phase_step, float sop_step)
        : jones_model(phase_step, sop_step)
    {
    }

    using matrix = real_matrix<packed>;
};

//! Section III-C, with lambda_2 and lambda_3 as well, which conjugate what they mix in.
class any_rotation_model : public real4d_model
{
public:
    using rotation = any_rotation<packed>;

    HWY_INLINE any_rotation_model(float phase_step, float sop_step)
        : real4d_model(phase_step, sop_step), d_gain(2 * sop_step)
    {
    }

    HWY_INLINE generator<packed> update(packed u, packed y) const
    {
        const packed lambda_2 = packed::of(1, -1, -1, 1); // times swap_xy
        const packed lambda_3 = packed::of(1, 1, -1, -1); // times reversed
        const packed gain = packed::all(d_gain);
        generator<packed> step = real4d_model::update(u, y);
        step.xy =
            step.xy.plus(lambda_2, limited(sum_of(u * (gain * lambda_2 * swap_xy(y)))));
        step.crossed = step.crossed.plus(
            lambda_3, limited(sum_of(u * (gain * lambda_3 * reversed(y)))));
        return step;
    }

private:
    float d_gain;
};

/*
 * Algorithm 1. With G unitary and y = G r, its update equals G <- H(phi, alpha) G for
 * phi = 2 mu_phi Im(u^H y) and alpha_i = 2 mu_alpha Im(u^H sigma_i y).
 *
 * On a single link each symbol waits for the last one's update, so latency sets the
 * speed. There the old G is applied early, and only a first-order correction stands
 * between two updates.
 */
template <class Model>
struct tracking_kernel {
    using Q = typename Model::quad;

    template <class Decide, size_t Links>
    static void run(Decide decide,
                    rotation_state<Links>& state,
                    steps mu,
                    dual_in in,
                    dual_out out,
                    jones* equalizers,
                    size_t n)
    {
        const Model all_four(mu.phase, mu.sop);
        const Model phase_only(mu.phase, 0);
        size_t wait = 0;
        for (size_t link = 0; link < Links; link += Q::width) {
            float* matrix_rows = state.rows.data() + link;
            float* pending_rows = matrix_rows + state.matrix_rows * Links;
            auto g = Model::matrix::load(matrix_rows, Links);
            auto pending = generator<Q>::load(pending_rows, Links);
            wait = std::min(state.until_sop_update, mu.sop_period - 1);

            const size_t last = link + (n - 1) * Links;
            Q early = g * Q::load_components(in + link);
            for (size_t k = link; k <= last; k += Links) {
                const typename Model::rotation rotate{ pending };
                g.turn(rotate);
                Q y;
                Q u;
                if constexpr (Links == 1) {
                    const Q current = early;
                    early = g * Q::load_components(in + std::min(k + 1, last));
                    y = pending.first_order(current);
                    u = decide_ahead(decide, y, current);
                    rotate(current).store(out + k);
                    if (equalizers != nullptr) {
                        g.store(equalizers[k]);
                    }
                } else {
                    y = g * Q::load_components(in + k);
                    u = decide(y);
                    y.store(out + k);
                }
                if (HWY_LIKELY(wait == 0)) {
                    pending = all_four.update(u, y);
                    wait = mu.sop_period;
                } else {
                    pending = phase_only.update(u, y);
                }
                --wait;
            }
            g.store(matrix_rows, Links);
            pending.store(pending_rows, Links);
        }
        state.until_sop_update = wait;
    }
};

/*
 * G changes before a late update reaches it. So the angles are taken at G's input, as the
 * paper has them: with v = G^H u, phi = 2 mu_phi Im(v^H r) and
 * alpha_i = 2 mu_alpha Im(v^H sigma_i r).
 */
struct summing_kernel {
    static HWY_INLINE complex_matrix<packed> columns_of(const jones& m)
    {
        return { packed::load(dual_in{ m.data(), &m[2] }),
                 packed::load(dual_in{ &m[1], &m[3] }) };
    }

    template <class Decide>
    static void run(Decide decide,
                    const jones& equalizer,
                    update_sum& sum,
                    steps mu,
                    dual_in in,
                    dual_out out,
                    size_t n)
    {
        const complex_matrix<packed> g = columns_of(equalizer);
        const complex_matrix<packed> back = columns_of(adjoint(equalizer));
        const auto slopes = gradient<packed>::in_angles(2);
        const packed all_four = packed::of(mu.phase, mu.sop, mu.sop, mu.sop);
        const packed phase_only = packed::of(mu.phase, 0, 0, 0);
        packed angles = packed::load(sum.angles.data(), 1);
        size_t wait = std::min(sum.until_sop_update, mu.sop_period - 1);
        for (size_t k = 0; k < n; ++k) {
            const packed r = packed::load(in + k);
            const packed y = g * packed::load_components(in + k);
            y.store(out + k);
            const packed u = decide(y);
            const packed v = back * std::array{
                component<0>(u), component<1>(u), component<2>(u), component<3>(u)
            };
            angles = angles.plus(slopes(v, r), wait == 0 ? all_four : phase_only);
            wait = (wait == 0 ? mu.sop_period : wait) - 1;
        }
        angles.store(sum.angles.data(), 1);
        sum.until_sop_update = wait;
    }
};

} // namespace

void sum_updates(slicer& format,
                 const jones& equalizer,
                 update_sum& sum,
                 steps mu,
                 dual_in in,
                 dual_out out,
                 size_t n)
{
    with_decisions<summing_kernel>(format, equalizer, sum, mu, in, out, n);
}

void track_jones(slicer& format,
                 rotation_state<1>& state,
                 steps mu,
                 dual_in in,
                 dual_out out,
                 jones* equalizers,
                 size_t n)
{
    with_decisions<tracking_kernel<jones_model<packed>>>(
        format, state, mu, in, out, equalizers, n);
}

void track_bank(slicer& format,
                rotation_state<bank_links>& state,
                steps mu,
                dual_in in,
                dual_out out,
                jones* equalizers,
                size_t n)
{
    with_decisions<tracking_kernel<jones_model<batch>>>(
        format, state, mu, in, out, equalizers, n);
}

void track_real4d(slicer& format,
                  rotation_state<1>& state,
                  steps mu,
                  bool all_rotations,
                  dual_in in,
                  dual_out out,
                  jones* equalizers,
                  size_t n)
{
    if (all_rotations) {
        with_decisions<tracking_kernel<any_rotation_model>>(
            format, state, mu, in, out, equalizers, n);
    } else {
        with_decisions<tracking_kernel<real4d_model>>(
            format, state, mu, in, out, equalizers, n);
    }
}

} // namespace gr::poltrack::dsp::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::poltrack::dsp::simd {

HWY_EXPORT(track_jones);
HWY_EXPORT(track_bank);
HWY_EXPORT(track_real4d);
HWY_EXPORT(sum_updates);

void sum_updates(slicer& format,
                 const jones& equalizer,
                 update_sum& sum,
                 steps mu,
                 dual_in in,
                 dual_out out,
                 size_t n)
{
    HWY_DYNAMIC_DISPATCH(sum_updates)(format, equalizer, sum, mu, in, out, n);
}

void track_jones(slicer& format,
                 rotation_state<bank_links>& state,
                 steps mu,
                 dual_in in,
                 dual_out out,
                 jones* equalizers,
                 size_t n)
{
    HWY_DYNAMIC_DISPATCH(track_bank)(format, state, mu, in, out, equalizers, n);
}

void track_real4d(slicer& format,
                  rotation_state<1>& state,
                  steps mu,
                  bool all_rotations,
                  dual_in in,
                  dual_out out,
                  jones* equalizers,
                  size_t n)
{
    HWY_DYNAMIC_DISPATCH(track_real4d)
    (format, state, mu, all_rotations, in, out, equalizers, n);
}

void track_jones(slicer& format,
                 rotation_state<1>& state,
                 steps mu,
                 dual_in in,
                 dual_out out,
                 jones* equalizers,
                 size_t n)
{
    HWY_DYNAMIC_DISPATCH(track_jones)(format, state, mu, in, out, equalizers, n);
}

} // namespace gr::poltrack::dsp::simd
#endif
