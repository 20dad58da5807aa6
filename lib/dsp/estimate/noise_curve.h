// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/modem/slicer.h"

namespace gr::poltrack::dsp {

//! The mean of |y - u|^2 per polarization, had y been scaled to fit its decisions u.
double decision_error(dual_in y, dual_in u, size_t n);

//! Noise power from decision error, which understates it once decisions go wrong.
class noise_curve
{
public:
    explicit noise_curve(const constellation::sptr& format);

    struct reading {
        double noise;
        double slope; //!< of the decision error against the noise, and so of a loop's
                      //!< gradient
    };

    //! Powers are per polarization.
    reading at(double error) const;

private:
    std::vector<double> d_noise;
    std::vector<double> d_error; // ascending
};

} // namespace gr::poltrack::dsp
