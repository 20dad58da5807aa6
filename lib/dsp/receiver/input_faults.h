// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/acquisition/link_solution.h"
#include "dsp/equalizer/channel_log.h"

namespace gr::poltrack::dsp {

//! With the corrections at so many frequencies. The inputs' DC is a tone at 0 Hz.
input_faults input_faults_of(const link_solution& link, size_t frequencies);

} // namespace gr::poltrack::dsp
