// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/stages/stream_stage.h"

#include <memory>

namespace gr::poltrack::dsp {

//! Undoes known delays, in seconds, of the tributaries XI, XQ, YI and YQ.
std::unique_ptr<stream_stage> make_deskew(double sample_rate,
                                          const std::vector<double>& skews);

} // namespace gr::poltrack::dsp
