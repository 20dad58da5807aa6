// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/framing/pilot_schedule.h"

namespace gr::poltrack::dsp {

/*!
 * Finds where n samples may hold a frame's pilots, by differential correlation.
 *
 * The product r[k + d] conj(r[k]) of one input is free of the carrier's phase, and a
 * frequency offset or a rotation of the polarization only scales it. So it is correlated
 * with the same product of each polarization's pilots and of their conjugates, at the
 * distances d that most pairs of pilots have. Each peak is a path from a sent
 * polarization to an input, and two paths that share neither make a layout. A single
 * polarization has one input, and each of its paths is a layout.
 *
 * The samples are finite and near unit power. The layouts come with the simplest first,
 * and a trial must tell which of them holds.
 */
std::vector<frame_layout> likely_layouts(const pilot_frame& frame, dual_in in, size_t n);

} // namespace gr::poltrack::dsp
