// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/equalizer/butterfly_taps.h"
#include "dsp/estimate/least_squares.h"

namespace gr::poltrack::dsp {

//! Means of the correction c that cancels a mirror, and of the symbols y that have it.
struct mirror_moments {
    std::array<double, 2> power{};                 //!< |c|^2
    std::array<std::complex<double>, 2> overlap{}; //!< c conj(y)
    double level = 0; //!< the power of the mirror's samples, in X and Y together
    double symbols = 0;

    //! The mirror's samples come two a symbol.
    void add(dual_in correction, dual_in corrected, dual_in samples, size_t n);
};

/*!
 * What cancels the mirror of a digital subcarrier: the subcarrier that lies as far to the
 * other side of the laser. A transmitter's I/Q mismatch adds the conjugate of each to the
 * other.
 *
 * The mirror's samples get all that undoes the subcarrier's own phase and SOP. The taps
 * filter them, and the conjugate of that is the correction.
 */
struct mirror_solution {
    double distance = 0; //!< of its carrier above the own one, in cycles a sample
    int64_t delay = 0;   //!< by which dispersion makes it later, in samples
    butterfly_taps taps{};
    complex_vector autocorrelation{}; //!< as equalizer_solution has this and the next
    size_t fitted_symbols = 0;
    mirror_moments moments{};

    //! For outputs that are multiplied by a matrix which swaps and rotates them.
    void rearrange(const jones& change);
};

//! In place if need be.
void conjugate(dual_in in, dual_out out, size_t n);

} // namespace gr::poltrack::dsp
