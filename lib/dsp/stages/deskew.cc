// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/stages/deskew.h"

#include "dsp/core/pauli.h"
#include "dsp/stages/filter_design.h"
#include "dsp/stages/fixed_filter.h"
#include "dsp/stages/rates.h"

namespace gr::poltrack::dsp {

std::unique_ptr<stream_stage> make_deskew(double sample_rate,
                                          const std::vector<double>& skews)
{
    const double most = check_skews(skews, sample_rate) * sample_rate;
    return std::make_unique<fixed_filter>(
        static_cast<size_t>(most + fractional_delay_reach), [&](double frequency) {
            const auto advance = [&](size_t tributary) {
                return unit_phasor(2 * pi * frequency * skews[tributary] * sample_rate);
            };
            return from_tributary_gains(
                { { { advance(0), advance(1) }, { advance(2), advance(3) } } });
        });
}

} // namespace gr::poltrack::dsp
