// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/estimate/noise_curve.h"
#include "dsp/simd/lock_kernels.h"

namespace gr::poltrack::dsp {

//! Averages the decision error of a loop's output, and reads the noise off a noise_curve.
class noise_meter
{
public:
    explicit noise_meter(const constellation::sptr& format) : d_curve(format) {}

    //! Forgets the intervals so far.
    void restart() { d_intervals = 0; }

    //! The mean decision error, per polarization.
    double error() const { return d_error; }

    noise_reading add(const simd::interval_fit& fit, bool locked)
    {
        const double error = decision_error(fit.error, fit.bias, fit.decision_energy);
        if (std::isfinite(error)) {
            if (std::abs(error - d_error) > level_change * d_error) {
                d_intervals /= 2;
            }
            d_intervals = std::min(d_intervals + 1, locked ? long_memory : short_memory);
            d_error += (error - d_error) / d_intervals;
        }
        const double spacing = d_curve.spacing();
        return d_curve.at(d_error, greatest_noise * spacing * spacing);
    }

private:
    // In intervals. Near the FEC threshold the decision error barely moves with the
    // noise, and needs the long average. Without lock it changes whenever the estimate
    // does.
    static constexpr double long_memory = 128;
    static constexpr double short_memory = 16;

    // An interval's error has a relative deviation of 0.08, so this much is no chance.
    static constexpr double level_change = 0.4;

    // In spacings squared. With more noise than this, decisions show nothing.
    static constexpr double greatest_noise = 0.35;

    noise_curve d_curve;
    double d_error = 0;
    double d_intervals = 0;
};

} // namespace gr::poltrack::dsp
