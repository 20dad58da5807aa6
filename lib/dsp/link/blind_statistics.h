// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/estimate/noise_curve.h"
#include "dsp/link/symbol_histogram.h"

namespace gr::poltrack::dsp {

//! What recovered symbols show against their own decisions: the error vector's moments.
class blind_statistics
{
public:
    explicit blind_statistics(const constellation::sptr& format);

    //! Returns the sums of |y - u|^2 in X and in Y, with u the decision on y.
    std::array<double, 2> add(dual_in symbols, size_t n);

    //! The noise power that gives a polarization this mean of |y - u|^2.
    double noise_power(double error) { return d_curve.at(error).noise; }

    //! Of the decisions, in bits a 4D symbol.
    double entropy() const { return d_decisions.entropy(d_slicer.format()); }

    //! Of the error in a tributary: 3 for Gaussian noise.
    double kurtosis() const;

private:
    slicer d_slicer;
    noise_curve d_curve;
    uint64_t d_blocks = 0;

    // These are of a sample of the symbols.
    symbol_histogram d_decisions;
    double d_squares = 0;
    double d_fourth_powers = 0;
};

} // namespace gr::poltrack::dsp
