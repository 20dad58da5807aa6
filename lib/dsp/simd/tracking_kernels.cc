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

/*
 * Algorithm 1. With G unitary and y = G r, its update equals G <- H(phi, alpha) G for
 * phi = 2 mu_phi Im(u^H y) and alpha_i = 2 mu_alpha Im(u^H sigma_i y).
 *
 * Each symbol waits for the last one's update, so latency sets the speed. The old G is
 * applied ahead of that update, and only a first-order nudge stands between two
 * decisions.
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

            for (size_t k = link; k < n * Links; k += Links) {
                const auto r = Q::load_components(in + k);
                const Q y = pending.nudge(g * r);
                const Q u = decide(y);
                const generator<Q> last = pending;
                if (HWY_LIKELY(wait == 0)) {
                    pending = all_four.update(u, y);
                    wait = mu.sop_period;
                } else {
                    pending = phase_only.update(u, y);
                }
                --wait;
                g.turn(last);
                (g * r).store(out + k);
                if (equalizers != nullptr) {
                    g.store(equalizers[k]);
                }
            }
            g.store(matrix_rows, Links);
            pending.store(pending_rows, Links);
        }
        state.until_sop_update = wait;
    }
};

} // namespace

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

} // namespace gr::poltrack::dsp::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::poltrack::dsp::simd {

HWY_EXPORT(track_jones);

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
