// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/modem/constellation.h"
#include "dsp/simd/tracking_kernels.h"

namespace gr::poltrack::dsp {

//! The paper's convergence stage: this many symbols, at this step in phase and in SOP.
constexpr size_t convergence_symbols = 2000;
constexpr float convergence_step = 0.1F / symbol_energy;

struct step_settings {
    double symbol_rate = 1;   //!< Bd
    double linewidth = 0;     //!< Hz
    double pol_linewidth = 0; //!< Hz
    int64_t sop_period = 1;   //!< P, in symbols
    std::optional<double> phase_step;
    std::optional<double> sop_step;
    int64_t block_size = 1;     //!< B, the symbols whose updates are summed
    int64_t feedback_delay = 0; //!< D, the symbols by which that sum comes late
};

//! Equations (39) and (40), or the steps given. Throws on a bad setting.
simd::steps tracking_steps(const constellation::sptr& format,
                           const step_settings& settings);

//! The steps of the convergence stage. Throws on a bad setting.
simd::steps convergence_steps(const step_settings& settings);

//! The linear Es/N0 at which the format's SER is roughly 1e-3.
double operating_snr(const constellation& format);

//! The steady-state Kalman gain for a random walk, given its variance over the
//! measurement's.
inline double kalman_gain(double ratio)
{
    return (std::sqrt(ratio * (ratio + 4)) - ratio) / 2;
}

} // namespace gr::poltrack::dsp
