// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/pilots/layout_trial.h"

namespace gr::poltrack::dsp {

/*!
 * Finds the frame in a record of symbols. Each likely layout, and each carrier offset
 * that the pilots' spacing leaves open, is tried by tracking forwards and then backwards.
 * The one that leaves the least error on pilots and payload wins, and the tracker is left
 * tuned and converged at the first symbol of its stretch.
 *
 * The record may have any level. Unless `any_wiring`, its inputs have no delay or
 * conjugation between them, and all conjugation is put down to the transmitter.
 */
std::optional<frame_lock> acquire_frame(const pilot_frame::sptr& frame,
                                        const dual_view& record,
                                        aided_tracker& tracker,
                                        bool any_wiring = true);

//! The length of a record in which the frame shows at an SNR of 0 dB.
size_t frame_search_length(const pilot_frame& frame);

} // namespace gr::poltrack::dsp
