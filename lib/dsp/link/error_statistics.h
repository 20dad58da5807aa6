// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/core/types.h"

#include <utility>

namespace gr::poltrack::dsp {

//! The counts and sums from which error rates and SNR follow.
struct error_statistics {
    uint64_t symbols = 0;
    uint64_t errors = 0;
    uint64_t bits = 0; //!< none for a format that is no power of two
    uint64_t bit_errors = 0;
    uint64_t slips = 0;

    // For the spread of errors over blocks, which shows how much they cluster.
    uint64_t blocks = 0;
    uint64_t squared_block_errors = 0;

    // For X and Y, with z received and s sent.
    std::array<double, 2> error_energy{};       //!< |z - s|^2
    std::array<double, 2> sent_energy{};        //!< |s|^2
    std::array<std::complex<double>, 2> bias{}; //!< conj(s) (z - s)

    //! What has been added since an earlier copy.
    error_statistics since(const error_statistics& earlier) const;

    double variance_inflation() const;

    //! Of one polarization, after the best complex gain.
    double snr_db(size_t polarization) const;
};

/*!
 * The variance of an error count over that of independent errors, at least 1. It follows
 * from the sum of the squared counts in equal groups of symbols.
 */
double variance_inflation_of(uint64_t errors,
                             uint64_t symbols,
                             uint64_t squares,
                             uint64_t groups);

//! Wilson's 95 % interval for a rate, with the sample shrunk by the dispersion.
std::pair<double, double>
confidence_interval(uint64_t errors, uint64_t symbols, double dispersion);

} // namespace gr::poltrack::dsp
