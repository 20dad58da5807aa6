// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/pilots/pilot_start.h"

#include "dsp/core/pauli.h"

namespace gr::poltrack::dsp {

std::optional<pilot_start> start_by_pilots(const pilot_frame::sptr& frame,
                                           const dual_record& symbols,
                                           aided_tracker& tracker)
{
    constexpr size_t interval = aided_tracker::interval;
    // The pilots may be in doubt for this share of the record, at either end.
    constexpr double doubtful_share = 0.06;

    const auto n = static_cast<double>(symbols.size());
    const auto lock = acquire_frame(frame, symbols.view(), tracker, false);
    if (!lock || static_cast<double>(lock->first) > doubtful_share * n ||
        static_cast<double>(lock->end) < (1 - doubtful_share) * n) {
        return std::nullopt;
    }
    pilot_start start{ std::make_shared<pilot_schedule>(frame, lock->layout),
                       tracker.loop().carrier_rate() / (2 * pi),
                       0,
                       {} };
    dual_buffer<interval> in;
    dual_buffer<interval> out;
    for (auto k = static_cast<size_t>(lock->first); k < symbols.size(); k += interval) {
        const jones equalizer =
            scaled(tracker.equalizer(),
                   unit_phasor(2 * pi * start.offset * static_cast<double>(k)));
        start.equalizers.resize(k / interval + 1, equalizer);
        const size_t count = std::min(interval, symbols.size() - k);
        copy_symbols(symbols.data() + k, in.data(), count);
        tracker.process(
            in.data(), start.pilots->at(static_cast<int64_t>(k)), out.data(), count);
    }
    start.noise = tracker.monitor().noise();
    return start;
}

} // namespace gr::poltrack::dsp
