// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/modem/soft_slicer.h"

#include <limits>

namespace gr::poltrack::dsp {

//! The mean of |y - u|^2 per polarization, had y been scaled to fit its decisions u.
double decision_error(dual_in y, dual_in u, size_t n);

//! The same from the means of |y - u|^2, Re u^H (y - u) and |u|^2 over 4D symbols.
double decision_error(double error, double bias, double energy);

//! Soft decisions assume from so many times the noise that there is to so many.
constexpr double least_caution = 1.3;
constexpr double greatest_caution = 3.5;

//! A level of noise, and what it does to a format's decisions.
struct noise_reading {
    double noise; //!< the power per polarization
    double slope; //!< of a soft decision's angle error against the true one, at most 1
    double cautious_slope; //!< the same at the greatest caution
    double amplitude; //!< of samples at the right gain, measured against hard decisions
    //! The mean of Re u* (y - u) for a sample y and its soft decision u, which is less
    //! than the point that was sent, at the least caution and at the greatest.
    double shrinkage;
    double cautious_shrinkage;
};

/*!
 * Finds the noise power from the decision error, which understates it once decisions go
 * wrong. The curve is measured by Monte Carlo simulation, as far up as it is asked for.
 */
class noise_curve
{
public:
    explicit noise_curve(const constellation::sptr& format) : d_slicer(format) {}

    //! The noise is per polarization, as `error` is, and at most about `greatest`.
    noise_reading at(double error,
                     double greatest = std::numeric_limits<double>::infinity());

    //! The reading for a noise power that is known.
    noise_reading at_noise(double noise);

    float spacing() const { return d_slicer.spacing(); }

private:
    struct node {
        double error;
        noise_reading reading;
    };

    bool extend();
    template <class Key>
    noise_reading interpolate(double value, Key key_of);

    soft_slicer d_slicer;
    std::vector<node> d_nodes{ { 0, { 0, 1, 1, 1, 0, 0 } } }; // by rising error and noise
};

} // namespace gr::poltrack::dsp
