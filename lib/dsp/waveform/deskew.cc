// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/waveform/deskew.h"

#include "dsp/waveform/filter_design.h"
#include "dsp/waveform/fixed_filter.h"
#include "dsp/waveform/front_end_model.h"
#include "dsp/waveform/rates.h"

namespace gr::poltrack::dsp {

std::unique_ptr<stream_stage> make_deskew(double sample_rate,
                                          const std::vector<double>& skews)
{
    const double most = check_skews(skews, sample_rate) * sample_rate;
    const std::array<input_correction, 2> inputs = inputs_with(skews, sample_rate);
    return std::make_unique<fixed_filter>(
        static_cast<size_t>(most + fractional_delay_reach), [&](double frequency) {
            return from_tributary_gains({ inputs[0].tributary_gains(frequency),
                                          inputs[1].tributary_gains(frequency) });
        });
}

} // namespace gr::poltrack::dsp
