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

// These are far beyond any chip's, and keep the queue of late updates small.
constexpr int64_t max_block_size = 65536;
constexpr int64_t max_feedback_delay = 65536;

// An update waits half a block on average, but a half would put the largest steps at the
// edge of stability. Two thirds gave about the least SER.
constexpr double share_of_block = 2.0 / 3;

//! By how many symbols updates count as later than in Algorithm 1.
double latency(const step_settings& settings)
{
    const size_t block =
        check_count("block_size", settings.block_size, 1, max_block_size);
    const size_t delay =
        check_count("feedback_delay", settings.feedback_delay, 0, max_feedback_delay);
    return share_of_block * static_cast<double>(block - 1) + static_cast<double>(delay);
}

/*
 * An update removes the share g = 2 mu Es of an error, so the loop's time constant is
 * 1 / g updates. This lengthens it by the updates that are under way. Then g B < 1.5 and
 * g D < 1, while the loop is stable up to g B = 2 for blocks alone and g D = pi / 2 for a
 * long delay alone.
 */
double slowed(double mu, double updates_under_way)
{
    return mu / (1 + 2 * mu * symbol_energy * updates_under_way);
}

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
    const auto step = [&](const char* name,
                          std::optional<double> given,
                          double drift,
                          size_t symbols_apart) {
        const double under_way = latency(settings) / static_cast<double>(symbols_apart);
        return static_cast<float>(
            given ? check_range(name, *given, 0.0, greatest_step / symbol_energy)
                  : slowed(rule(*format, drift), under_way));
    };
    return { step("phase_step", settings.phase_step, phase_drift, 1),
             step("sop_step", settings.sop_step, sop_drift, period),
             period };
}

simd::steps convergence_steps(const step_settings& settings)
{
    const auto step = static_cast<float>(slowed(convergence_step, latency(settings)));
    return { step, step };
}

} // namespace gr::poltrack::dsp
