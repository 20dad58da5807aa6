// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/equalizer/sampler.h"

namespace gr::poltrack::dsp {

//! How far a skew is sought from the one that is known.
enum class skew_range { none, fine, whole_symbols };

/*!
 * Estimates DC, level, I/Q imbalance, I/Q skew and the carrier offset from the first
 * symbols of a record without tones, by statistics that need neither decisions nor a
 * clock. It starts from the model's skews, and returns whether it has moved them by
 * more than 0.6 symbols.
 */
bool search_front_end(const receiver_design& design,
                      sampler& front,
                      const dual_view& samples,
                      size_t symbols,
                      skew_range range,
                      front_end_model& model);

//! The level, the DC and the band's centre alone, from samples that are too few for more.
void centre_on_burst(const receiver_design& design,
                     const dual_view& samples,
                     front_end_model& model);

} // namespace gr::poltrack::dsp
