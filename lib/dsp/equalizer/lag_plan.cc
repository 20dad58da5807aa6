// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/equalizer/lag_plan.h"

#include "dsp/core/checks.h"
#include "dsp/equalizer/butterfly_taps.h"
#include "dsp/equalizer/front_end_model.h"

namespace gr::poltrack::dsp {
namespace {

// In symbols. The first is room for the interpolator and for a step of the timing.
constexpr double timing_room = 5;
constexpr double shortest_feed = 4;

// So much of the time that is left goes to longer blocks of input, which are faster.
constexpr double feed_share = 0.125;

} // namespace

lag_plan::lag_plan(const receiver_design& design)
    : prompt(design.settings.max_latency.has_value()),
      taps(static_cast<int64_t>(prompt ? design.reach / 2 + 1 : design.margin_symbols()))
{
    if (!prompt) {
        return;
    }
    const double filters =
        static_cast<double>(taps + prompt_cancelling) + timing_room +
        (design.settings.front_end
             ? static_cast<double>(front_end_lookahead(design)) / design.sps
             : 0);
    least =
        static_cast<int64_t>(std::ceil(equalizer_block + filters + shortest_feed)) + 1;
    const auto spare =
        static_cast<double>(std::max<int64_t>(*design.settings.max_latency - least, 0));
    feed = std::min<double>(shortest_feed + feed_share * spare, equalizer_block);
    // One polarization is smoothed in pairs.
    smoothing =
        std::min(static_cast<size_t>((1 - feed_share) * spare) / 2 * 2, usual_smoothing);
    ahead = static_cast<double>(equalizer_block + smoothing) + filters;
}

void check_latency(const receiver_design& design)
{
    const lag_plan plan(design);
    if (plan.prompt && *design.settings.max_latency < plan.least) {
        reject("max_latency",
               "at least " + std::to_string(plan.least) +
                   " symbols with this roll-off, dispersion and number of taps",
               *design.settings.max_latency);
    }
}

} // namespace gr::poltrack::dsp
