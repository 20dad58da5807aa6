// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/modem/soft_slicer.h"

namespace gr::poltrack::dsp {

/*!
 * Goodness-of-fit tests: whether recovered samples are random symbols of a format.
 *
 * Samples of another format can lie close to its points, or right on them: a mixture of
 * the two polarizations of PM-QPSK is 16-QAM in each. But then their fourth moments are
 * off, or the same 4D decisions come back too often.
 */
class format_check
{
public:
    //! More samples than this add nothing.
    static constexpr size_t longest = 2880;

    explicit format_check(const constellation& format);

    //! `noise` is the power per polarization. With `single`, Y is X and says nothing.
    bool passes(soft_slicer& format,
                const std::vector<point>& samples,
                double noise,
                bool single) const;

private:
    static bool fits_at_its_level(soft_slicer& format,
                                  const std::vector<point>& samples,
                                  double noise);
    bool has_moments(const std::vector<point>& samples, double noise, bool single) const;
    bool is_random(slicer& format, const std::vector<point>& samples, bool single) const;

    double d_kurtosis = 0;               // E|x|^4 and E|y|^4, averaged
    double d_joint_moment = 0;           // E|x|^2 |y|^2
    std::complex<double> d_fourth_power; // E[x^4] and E[y^4], averaged
    double d_collision_chance = 0;       // that two symbols are the same
};

} // namespace gr::poltrack::dsp
