// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/equalizer/butterfly_taps.h"
#include "dsp/equalizer/sampler.h"

namespace gr::poltrack::dsp {

/*!
 * One step of a second-order loop on each tone that the sampler cancels, from a block's
 * errors at the taps' output. It takes the share `gain` out of the amplitude's error, and
 * `rate_gain`, a symbol, of the phase's error goes into the frequency.
 */
void follow_tones(sampler& front,
                  const butterfly_taps& taps,
                  int64_t first,
                  dual_in errors,
                  float gain,
                  float rate_gain);

} // namespace gr::poltrack::dsp
