// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/acquisition/link_fitter.h"
#include "dsp/estimate/grid_mixture.h"

namespace gr::poltrack::dsp {

//! What the recovered symbols of a fit say about its hypothesis.
struct fit_review {
    std::string better_format; //!< if the format is open and they look like another
    std::string objection;     //!< why a lock would be false
    std::vector<std::string> warnings;
    bool fits_no_format = false;
    std::optional<grid_mixture> mixture; //!< to be undone for the better format
    size_t mixtures_tried = 0;
};

/*!
 * A false lock is a simpler picture of the same samples: a part of the format, a coarser
 * one, or a multiple of the symbol rate. Its symbols are then not white, or their
 * histogram is not the format's in Gaussian noise. Or it is a mixture of X and Y, which
 * then depend on each other. With `settled`, the format has been corrected once, and its
 * shaping is let be.
 */
fit_review review(const fitted_link& fit, bool format_open, bool settled);

} // namespace gr::poltrack::dsp
