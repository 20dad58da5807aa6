// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/stages/matched_filter.h"

#include "dsp/stages/filter_design.h"
#include "dsp/stages/fixed_filter.h"
#include "dsp/stages/rates.h"

namespace gr::poltrack::dsp {

std::unique_ptr<stream_stage> make_matched_filter(double symbol_rate,
                                                  double sample_rate,
                                                  double rolloff,
                                                  double dispersion_ps_nm,
                                                  double wavelength)
{
    const double sps = oversampling(symbol_rate, sample_rate, rolloff);
    const matched_response response{ sps,
                                     rolloff,
                                     { dispersion_ps_nm, wavelength, sample_rate } };
    return std::make_unique<fixed_filter>(
        static_cast<size_t>(response.reach()), [&](double frequency) {
            const sample gain = response.at(frequency, frequency);
            return widely_linear_gain{ { gain, gain }, {} };
        });
}

} // namespace gr::poltrack::dsp
