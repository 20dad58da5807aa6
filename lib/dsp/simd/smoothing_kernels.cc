// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/simd/smoothing_kernels.h"

// clang-format off
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/simd/smoothing_kernels.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>
// clang-format on

#include "dsp/simd/decisions-inl.h"
#include "dsp/simd/rotation-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::poltrack::dsp::simd::HWY_NAMESPACE {
namespace {

HWY_INLINE packed load(const angles& values) { return packed::load(values.data(), 1); }

HWY_INLINE unitary_rotation<packed> rotation_of(packed a)
{
    const packed turns =
        a.pick<0, 0, 2, 3>().plus(component<1>(a), packed::of(1, -1, 0, 0));
    return unitary_rotation<packed>(generator<packed>::of(limited(turns)));
}

struct forward_kernel {
    template <class Decide>
    static void run(Decide decide,
                    forward_state& state,
                    dual_in in,
                    dual_out out,
                    forward_record* records,
                    size_t n)
    {
        const auto measure = gradient<packed>::in_angles(1 / symbol_energy);
        const packed gain = load(state.gain);
        const packed rate_gain = load(state.rate_gain);
        auto g = complex_matrix<packed>::load(state.matrix.data(), 1);
        packed rate = load(state.rate);
        packed memory = load(state.memory);
        packed square = load(state.square);
        packed echo = load(state.echo);

        // As in the paper's tracker, each sample meets the old G while the last update is
        // worked out.
        packed pending = load(state.pending);
        for (size_t k = 0; k < n; ++k) {
            const packed early = g * packed::load_components(in + k);
            const auto rotate = rotation_of(pending);
            const packed y = rotate(early);
            const packed u = decide_ahead(decide, y, early);
            g.turn(rotate);
            const packed innovation = measure(u, y);
            pending = rate.plus(gain, innovation);
            const packed kept =
                packed::all(1)
                    .minus(gain, sum_of(u * u) * packed::all(1 / symbol_energy))
                    .max(packed::all(0));

            y.store(out + k);
            g.store(records[k].matrix.data(), 1);
            y.store(records[k].recovered.data(), 1);
            (gain * innovation).store(records[k].step.data(), 1);
            kept.store(records[k].kept.data(), 1);

            rate = rate.plus(rate_gain, innovation);
            square = square.plus(innovation, innovation);
            echo = echo.plus(innovation, memory);
            memory = innovation.plus(kept, memory);
        }
        g.store(state.matrix.data(), 1);
        rate.store(state.rate.data(), 1);
        pending.store(state.pending.data(), 1);
        memory.store(state.memory.data(), 1);
        square.store(state.square.data(), 1);
        echo.store(state.echo.data(), 1);
    }
};

} // namespace

void track_forward(slicer& format,
                   forward_state& state,
                   dual_in in,
                   dual_out out,
                   forward_record* records,
                   size_t n)
{
    with_decisions<forward_kernel>(format, state, in, out, records, n);
}

/*
 * The backward pass is the same loop on the same decisions. It stays close to the forward
 * one, so only their difference is followed, and that is linear:
 *
 *     gap[k] = kept[k + 1] gap[k + 1] + step[k + 1] + step[k]
 *
 * The last term takes symbol k back out of what came after it, and steady rates cancel.
 */
void smooth(const forward_record* records,
            size_t n,
            size_t lookahead,
            dual_out out,
            jones* equalizers)
{
    packed carried = packed::all(0);
    for (size_t k = n + lookahead; k-- > n;) {
        const packed step = load(records[k].step);
        const packed kept = load(records[k].kept);
        carried = step.plus(kept, step).plus(kept, carried);
    }
    for (size_t k = n; k-- > 0;) {
        const packed step = load(records[k].step);
        const packed gap = carried + step;
        carried = step.plus(load(records[k].kept), gap);

        const auto rotate = rotation_of(gap * packed::all(0.5F));
        rotate(load(records[k].recovered)).store(out + k);
        if (equalizers != nullptr) {
            auto g = complex_matrix<packed>::load(records[k].matrix.data(), 1);
            g.turn(rotate);
            g.store(equalizers[k]);
        }
    }
}

} // namespace gr::poltrack::dsp::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::poltrack::dsp::simd {

HWY_EXPORT(track_forward);
HWY_EXPORT(smooth);

void track_forward(slicer& format,
                   forward_state& state,
                   dual_in in,
                   dual_out out,
                   forward_record* records,
                   size_t n)
{
    HWY_DYNAMIC_DISPATCH(track_forward)(format, state, in, out, records, n);
}

void smooth(const forward_record* records,
            size_t n,
            size_t lookahead,
            dual_out out,
            jones* equalizers)
{
    HWY_DYNAMIC_DISPATCH(smooth)(records, n, lookahead, out, equalizers);
}

} // namespace gr::poltrack::dsp::simd
#endif
