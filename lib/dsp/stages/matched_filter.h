// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/stages/stream_stage.h"

#include <memory>

namespace gr::poltrack::dsp {

//! A root-raised-cosine filter that also undoes a fibre's dispersion.
std::unique_ptr<stream_stage> make_matched_filter(double symbol_rate,
                                                  double sample_rate,
                                                  double rolloff,
                                                  double dispersion_ps_nm,
                                                  double wavelength);

} // namespace gr::poltrack::dsp
