// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/core/dual_view.h"
#include <vector>

namespace gr::poltrack::dsp {

//! A steady sinusoid in X and Y.
struct tone {
    double frequency; //!< in cycles a sample
    point amplitude;  //!< at sample 0

    //! The same, with its sample 0 so many samples later.
    tone from(double samples) const;
};

//! No more tones than this are cancelled.
constexpr size_t most_tones = 16;

/*!
 * The frequencies of the lines that stand above the spectrum around them, the strongest
 * first, from spectra of up to so many bins. A short pattern's spectrum is all lines, so
 * among many only those count that stand above the others too. DC is not among them.
 */
std::vector<double> find_lines(const dual_view& samples, size_t bins);

/*!
 * Takes the lines that last through n samples out of them, each along the path of its
 * amplitude, so that one which drifts goes too. Returns their steady parts.
 */
std::vector<tone>
remove_tones(const std::vector<double>& lines, dual_out samples, size_t n);

//! How many samples come before the first of these lines is switched on or off. An eighth
//! of them must lie on either side of that.
size_t steady_length(const std::vector<double>& lines, const dual_view& samples);

//! The bins that remove_tones() expects its lines to have been found with.
size_t tone_bins(size_t samples);

} // namespace gr::poltrack::dsp
