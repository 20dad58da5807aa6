// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/acquisition/link_fitter.h"

namespace gr::poltrack::dsp {

/*!
 * Fits a link to the pilots of a frame that begins in the first symbols of an opening,
 * from the design and the window alone. The link has one tap, and begins with that frame.
 * There is none unless the pilots are plainly there.
 */
std::optional<link_solution>
fit_preamble(link_solution link, opening& samples, agenda& work);

} // namespace gr::poltrack::dsp
