// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/acquisition/equalizer_fit.h"
#include "dsp/equalizer/front_end_model.h"

namespace gr::poltrack::dsp {

/*
 * An echo in the transmitter stands still against the carrier, and one in the receiver
 * against its inputs. Phase noise tells the two apart, so each tile of lags goes to the
 * end at which it explains more of a fit's errors. `image` is the record of the inputs'
 * image, where that can be told from the signal.
 */

//! Adds the tiles that are lacking, with taps of zero. Returns whether there were any.
bool discover_echoes(front_end_model& model,
                     const receiver_design& design,
                     equalizer_fit& fit,
                     const std::optional<dual_record>& image);

//! One step on the inputs' tiles. The fit itself learns the transmitter's.
void refine_input_tiles(front_end_model& model,
                        const receiver_design& design,
                        const equalizer_fit& fit,
                        const std::optional<dual_record>& image);

} // namespace gr::poltrack::dsp
