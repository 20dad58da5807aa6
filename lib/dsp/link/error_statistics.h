// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/core/types.h"

#include <utility>

namespace gr::poltrack::dsp {

//! The counts and sums from which error rates and SNR follow.
struct error_statistics {
    uint64_t symbols = 0;
    uint64_t errors = 0;
    std::array<uint64_t, 2> polarization_errors{};
    uint64_t bits = 0; //!< none for a format that is no power of two
    uint64_t bit_errors = 0;
    uint64_t slips = 0;
    uint64_t unmatched = 0; //!< the symbols of blocks that could not be aligned

    // For the spread of errors over blocks, which shows how much they cluster.
    uint64_t blocks = 0;
    uint64_t squared_block_errors = 0;
    uint64_t squared_block_bit_errors = 0;

    // For X and Y, over the blocks that were aligned, with z received and s sent.
    std::array<double, 2> error_energy{};       //!< |z - s|^2
    std::array<double, 2> sent_energy{};        //!< |s|^2
    std::array<std::complex<double>, 2> bias{}; //!< conj(s) (z - s)

    //! What has been added since an earlier copy.
    error_statistics since(const error_statistics& earlier) const;

    //! The counts of one polarization that was counted as both X and Y.
    error_statistics of_one_copy() const;

    //! 95 % intervals, widened where errors come in bursts.
    std::pair<double, double> ser_interval() const;
    std::pair<double, double> ber_interval() const;

    //! Of one polarization, after the least-squares complex gain.
    double signal_energy(size_t polarization) const;
    double noise_energy(size_t polarization) const;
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

//! Wilson's 95 % score interval for a rate, with the sample shrunk by the variance
//! inflation.
std::pair<double, double>
confidence_interval(uint64_t errors, uint64_t symbols, double inflation);

} // namespace gr::poltrack::dsp
