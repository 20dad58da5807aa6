// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/core/dual_view.h"

#include <optional>
#include <string>

namespace gr::poltrack::dsp {

//! How well a format explains recovered symbols.
struct format_fit {
    std::string name;

    //! The Kullback-Leibler divergence of the model from the histogram, in nats a value.
    double misfit;
};

/*!
 * Identifies the built-in format and its shaping by maximum likelihood, from symbols
 * whose carrier has been removed, even if for another format. The histogram of I and Q
 * shows the levels themselves.
 */
class format_identifier
{
public:
    /*!
     * `noise` is the noise power. Where it was measured on pilots, it tells formats apart
     * in far more noise, in which a smaller one would pass with more of it.
     */
    format_identifier(const dual_view& symbols,
                      size_t polarizations,
                      double noise,
                      bool on_pilots);

    //! The best of a format's family, or of BPSK or PS-QPSK. Without `shaped`, it is
    //! quick.
    format_fit fit(const std::string& name, bool shaped) const;

    //! First comes the simplest that chance cannot tell from the best, then all by
    //! misfit.
    std::vector<format_fit> ranking() const;

    //! The number of values in the histogram.
    double values() const { return d_values; }

private:
    class level_model;

    void count_levels(const dual_view& symbols, size_t polarizations);

    std::optional<std::string> d_by_moments;
    std::optional<double> d_noise; // of the pilots
    std::vector<float> d_shares;   // of the sizes of I and Q
    double d_values = 0;
    double d_own_likelihood = 0; // of the histogram as its own model
};

} // namespace gr::poltrack::dsp
