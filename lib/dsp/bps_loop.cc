// SPDX-License-Identifier: GPL-3.0-or-later

#include "bps_loop.h"

#include "checks.h"
#include "formats.h"
#include "simd/frame_kernels.h"

namespace gr::poltrack::dsp {
namespace {

//! The paper's number is for a quarter turn. Less symmetry needs more, for the same
//! spacing.
int64_t default_test_phases(const constellation& format)
{
    return settings_for(format).bps_test_phases * 4 / std::min(format.symmetry(), 4U);
}

} // namespace

bps_loop::bps_loop(const constellation& format,
                   std::optional<int64_t> window,
                   std::optional<int64_t> test_phases)
    : d_test_phases(static_cast<int>(check_count(
          "test_phases", test_phases.value_or(default_test_phases(format)), 4, 1024))),
      d_circle(d_test_phases * format.symmetry()),
      d_search(d_test_phases,
               2 * pi / static_cast<double>(d_circle.size()),
               check_count(
                   "window", window.value_or(settings_for(format).bps_window), 1, 4096))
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
    d_waiting.assign(delay() + 1, {});
    d_oldest = 0;
    d_queue.reset(0, simd::frame_length);
}

void bps_loop::run(
    slicer& format, dual_in in, dual_out out, jones* /*equalizers*/, size_t n)
{
    std::array<std::array<int, 2>, simd::frame_length> best{};
    simd::search_phases(format, d_search, in, best.data(), n);

    const auto circle = static_cast<int>(d_circle.size());
    for (size_t k = 0; k < n; ++k) {
        for (size_t p = 0; p < 2; ++p) {
            // Lock is judged on a phase that this sample had no say in: the search fits
            // noise too.
            out[p][k] = in[p][k] * d_circle[d_unwrapped[p]];

            int change = best[k][p] - d_best[p];
            change += (2 * change <= -d_test_phases ? d_test_phases : 0) -
                      (2 * change > d_test_phases ? d_test_phases : 0);
            const int moved = d_unwrapped[p] + change;
            d_unwrapped[p] =
                moved + (moved < 0 ? circle : 0) - (moved >= circle ? circle : 0);
        }
        d_best = best[k];
        d_waiting[d_oldest] = { in.x[k], in.y[k] };
        d_oldest = d_oldest + 1 == d_waiting.size() ? 0 : d_oldest + 1;
        const jones turn = equalizer();
        d_queue.push(
            { turn[0] * d_waiting[d_oldest][0], turn[3] * d_waiting[d_oldest][1] }, turn);
    }
}

} // namespace gr::poltrack::dsp
