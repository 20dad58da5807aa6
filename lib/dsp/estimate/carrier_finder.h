// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/estimate/band_spectrum.h"

namespace gr::poltrack::dsp {

struct carrier_survey {
    std::vector<carrier_band> carriers; //!< by frequency
    size_t work = 0;                    //!< as cyclic_spectrum counts it
};

/*!
 * The carriers that lie side by side in the samples. Valleys in the spectrum part them,
 * and a symbol clock shows that a part is a whole carrier. A part that has none counts if
 * it is strong. Of a real signal, only the positive frequencies count.
 *
 * \param longest_delay in samples, that dispersion may put between frequencies that lie a
 * sample rate apart
 */
carrier_survey
find_carriers(const dual_view& samples, size_t inputs, double longest_delay);

//! The carrier that holds the frequency `near`. Without that, it is the strongest, or of
//! those that are about as strong the nearest to zero. One without a clock is never
//! chosen.
std::optional<size_t> chosen_carrier(const std::vector<carrier_band>& carriers,
                                     std::optional<double> near);

//! The level of what lies at the negative of a carrier's frequency, over that carrier's
//! own. It is 0 if no other carrier lies there.
double opposite_level(const std::vector<carrier_band>& carriers, size_t index);

/*!
 * The carriers that may be the mirror of the one at a frequency, the likeliest first. A
 * transmitter's subcarriers lie in pairs about its laser, and the two of a pair are
 * equally wide.
 */
std::vector<band> mirrors_of(const std::vector<carrier_band>& carriers, double frequency);

} // namespace gr::poltrack::dsp
