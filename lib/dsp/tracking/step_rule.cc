// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/tracking/step_rule.h"

#include "dsp/core/checks.h"
#include "dsp/modem/formats.h"

namespace gr::poltrack::dsp {
namespace {

// Bounds on mu Es. Below the first the loop is as good as frozen; above the second,
// unstable.
constexpr double least_step = 5e-4;
constexpr double greatest_step = 0.5;

// The rule stays at this share of the upper bound, as outer points raise the loop gain.
constexpr double stability_margin = 0.8;

// This only keeps the counter of symbols small.
constexpr int64_t max_sop_period = 1000000;

//! mu for a drift of linewidth x time between updates.
double rule(const constellation& format, double drift)
{
    const double c = settings_for(format).step_constant;
    // An angle's innovation has variance 2 pi drift, and its measurement N0 / (2 Es).
    const double step = c > 0 ? std::sqrt(drift * c)
                              : kalman_gain(4 * pi * drift * operating_snr(format)) / 2;
    return std::clamp(step, least_step, stability_margin * greatest_step) / symbol_energy;
}

} // namespace

double operating_snr(const constellation& format)
{
    // The Gaussian tail beyond this, times a 4D point's six or so neighbours, is 1e-3.
    constexpr double deviations_to_boundary = 3.6;
    const double deviation = format.min_distance() / 2 / deviations_to_boundary;
    return symbol_energy / (2 * deviation * deviation);
}

simd::steps tracking_steps(const constellation::sptr& format,
                           const step_settings& settings)
{
    const double rate = check_positive("symbol_rate", settings.symbol_rate);
    const size_t period =
        check_count("sop_period", settings.sop_period, 1, max_sop_period);
    const double phase_drift =
        check_range("linewidth", settings.linewidth, 0.0, rate) / rate;
    const double sop_drift =
        check_range("pol_linewidth", settings.pol_linewidth, 0.0, rate) / rate *
        static_cast<double>(period);
    const auto step = [&](const char* name, std::optional<double> given, double drift) {
        return static_cast<float>(
            given ? check_range(name, *given, 0.0, greatest_step / symbol_energy)
                  : rule(*format, drift));
    };
    return { step("phase_step", settings.phase_step, phase_drift),
             step("sop_step", settings.sop_step, sop_drift),
             period };
}

} // namespace gr::poltrack::dsp
