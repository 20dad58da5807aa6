// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/tracking/bps_loop.h"

#include "dsp/core/checks.h"
#include "dsp/modem/formats.h"
#include "dsp/simd/array_kernels.h"

namespace gr::poltrack::dsp {
namespace {

// The kernel's 30-bit sums hold the number of a test phase and a window of distances.
// These bounds leave 8 bits for each distance.
constexpr int64_t max_test_phases = 1024;
constexpr int64_t max_window = 4096;

//! The paper's number covers 90 degrees. Less symmetry needs more, at the same spacing.
int64_t default_test_phases(const constellation& format)
{
    return settings_for(format).bps_test_phases * 4 / std::min(format.symmetry(), 4U);
}

} // namespace

bps_loop::bps_loop(const constellation& format,
                   std::optional<int64_t> window,
                   std::optional<int64_t> test_phases)
    : d_test_phases(
          static_cast<int>(check_count("test_phases",
                                       test_phases.value_or(default_test_phases(format)),
                                       4,
                                       max_test_phases))),
      d_circle(d_test_phases * format.symmetry()),
      d_search(
          d_test_phases,
          2 * pi / static_cast<double>(d_circle.size()),
          check_count(
              "window", window.value_or(settings_for(format).bps_window), 1, max_window))
{
    for (size_t i = 0; i < d_circle.size(); ++i) {
        d_circle[i] = sample(std::polar(
            1.0, 2 * pi * static_cast<double>(i) / static_cast<double>(d_circle.size())));
    }
}

void bps_loop::clear_delay()
{
    d_search.clear();
    d_best = {};
    d_unwrapped = {};
    d_delayed.fill(std::vector<sample>(delay() + simd::update_interval));
}

void bps_loop::run(
    slicer& format, dual_in in, dual_out out, jones* /*equalizers*/, size_t n)
{
    std::array<std::array<int32_t, simd::update_interval>, 2> best;
    simd::search_phases(format, d_search, in, { best[0].data(), best[1].data() }, n);

    const auto circle = static_cast<int>(d_circle.size());
    const int phases = d_test_phases;
    for (size_t p = 0; p < 2; ++p) {
        sample* phasors = d_phasors.data()[p];
        int last = d_best[p];
        int unwrapped = d_unwrapped[p];
        int period = unwrapped - last; // a multiple of the test phases
        phasors[0] = d_circle[unwrapped];
        for (size_t k = 0; k < n; ++k) {
            const int change = best[p][k] - last;
            last = best[p][k];
            period += phases * (static_cast<int>(2 * change <= -phases) -
                                static_cast<int>(2 * change > phases));
            if (period < 0 || period >= circle) {
                period = (period + circle) % circle;
            }
            phasors[k + 1] = d_circle[period + last];
        }
        d_best[p] = last;
        d_unwrapped[p] = period + last;
        std::copy_n(in[p], n, d_delayed[p].data() + delay());
    }
    // The search fits noise too, so lock is judged on the phase found before each sample.
    simd::multiply(in, d_phasors.data(), out, n);
}

void bps_loop::finish(dual_out out, jones* equalizers, size_t n)
{
    const dual_in phasors = d_phasors.data() + 1;
    simd::multiply({ d_delayed[0].data(), d_delayed[1].data() }, phasors, out, n);
    for (size_t k = 0; equalizers != nullptr && k < n; ++k) {
        equalizers[k] = { phasors.x[k], 0, 0, phasors.y[k] };
    }
    for (auto& row : d_delayed) {
        std::copy_n(row.data() + n, delay(), row.data());
    }
}

} // namespace gr::poltrack::dsp
