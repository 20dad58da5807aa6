// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/simd/array_kernels.h"
#include "dsp/simd/search_kernels.h"
#include "dsp/tracking/loop.h"

namespace gr::poltrack::dsp {

/*!
 * Blind phase search (Pfau, Hoffmann and Noe, 2009), in each polarization alone: the test
 * phase with the least squared distance over a centred window, unwrapped.
 */
class bps_loop : public loop
{
public:
    bps_loop(const constellation& format,
             std::optional<int64_t> window,
             std::optional<int64_t> test_phases);

    void start(const jones& /*equalizer*/) override {}
    void begin_interval(lock_state /*now*/, size_t /*elapsed*/) override {}
    void
    run(slicer& format, dual_in in, dual_out out, jones* equalizers, size_t n) override;
    void finish(dual_out out, jones* equalizers, size_t n) override;
    void clear_delay() override;
    jones equalizer() const override
    {
        return { d_circle[d_unwrapped[0]], 0, 0, d_circle[d_unwrapped[1]] };
    }
    size_t convergence_length() const override { return 0; }
    bool separates_polarizations() const override { return false; }
    size_t delay() const override { return d_search.window / 2; }

private:
    int d_test_phases;
    std::vector<sample> d_circle; // the test phases, continued round the whole circle
    simd::phase_search d_search;
    std::array<int, 2> d_best{};
    std::array<int, 2> d_unwrapped{};
    // The last delay() samples, and then those of this run.
    std::array<std::vector<sample>, 2> d_delayed;
    // The phase correction before this run, and then after each of its samples.
    dual_buffer<simd::update_interval + 1> d_phasors;
};

} // namespace gr::poltrack::dsp
