// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/tracking/level_step_watch.h"
#include "dsp/modem/symbol_source.h"
#include <cmath>

namespace gr::poltrack::dsp {

namespace {

// Page's test is set for a step of this ratio in power, 1.5 dB, and for an alarm from
// about one group in 10,000.
constexpr float sought_step = 1.41F;
constexpr float alarm_nats = 8;
// After the alarm, the power must show the step again by so many nats, and the decisions
// be worse by so many deviations, within so many groups.
constexpr float step_nats = 6;
constexpr float worse_deviations = 5;
constexpr float longest_alarm = 16;
// With less error than this, a small step harms no decision.
constexpr float least_usual_error = 1e-3F;
// A power that has fallen below this share is silence.
constexpr float deepest_step = 1e-4F;
// The new gain is measured to this share of the distance between points.
constexpr float gain_tolerance = 0.05F;
constexpr float longest_measurement = 32;
// Filters and tracking give even a format of one size this relative variance in power.
constexpr double least_power_variance = 0.03;

} // namespace

void level_step_watch::set_format(const constellation::sptr& format)
{
    const auto typical = typical_symbols(format);
    double variance = least_power_variance;
    for (size_t k = 0; k < typical_count; ++k) {
        const float power =
            (std::norm(typical->x[k]) + std::norm(typical->y[k])) / symbol_energy;
        variance += (power - 1) * (power - 1) / typical_count;
    }
    d_power_variance = static_cast<float>(variance);
    const float tolerance = gain_tolerance * format->min_distance();
    d_measured_groups =
        std::min(d_power_variance / (4 * d_group_size * tolerance * tolerance),
                 longest_measurement);
}

void level_step_watch::reset()
{
    d_held = 0;
    d_state = state::idle;
    d_evidence = {};
}

size_t level_step_watch::take(dual_in in, size_t n, float gain, float noise)
{
    d_gain = gain;
    d_noise = noise;
    std::array<float, simd::update_interval / group> powers{};
    if (d_held > 0 || n < group) {
        n = std::min(n, group - d_held);
        copy_symbols(in, d_partial.data() + d_held, n);
        d_held = (d_held + n) % group;
        if (d_held == 0) {
            simd::group_powers(d_partial.data(), gain, powers.data(), 1);
            add_group(powers[0]);
        }
        return n;
    }
    const size_t groups = d_state == state::idle ? std::min(n / group, powers.size()) : 1;
    simd::group_powers(in, gain, powers.data(), groups);
    size_t taken = 0;
    do {
        add_group(powers[taken++]);
    } while (taken < groups && d_state == state::idle);
    return taken * group;
}

// A group's power has about a gamma distribution, of this shape.
float level_step_watch::shape() const
{
    return d_group_size / (d_power_variance + d_noise);
}

void level_step_watch::add_group(float power)
{
    if (d_state != state::idle) {
        d_groups += 1;
        d_input_power += power / (double{ d_gain } * d_gain);
        return;
    }
    static const float logarithm = std::log(sought_step);
    const float ratio = power / (1 + d_noise);
    d_evidence = {
        std::max(d_evidence[0] + shape() * (ratio * (1 - 1 / sought_step) - logarithm),
                 0.0F),
        std::max(d_evidence[1] + shape() * (ratio * (1 - sought_step) + logarithm), 0.0F)
    };
    if (std::max(d_evidence[0], d_evidence[1]) > alarm_nats) {
        // The step may lie anywhere in this group, so only those after it count.
        d_state = state::alarmed;
        d_evidence = {};
        d_groups = d_error = 0;
        d_input_power = 0;
    }
}

std::optional<float> level_step_watch::examine(float error, float usual_error)
{
    if (d_groups == 0) {
        return std::nullopt;
    }
    const auto ratio =
        static_cast<float>(d_input_power / d_groups * d_gain * d_gain / (1 + d_noise));
    const bool present = ratio > deepest_step && ratio < 1 / deepest_step;
    if (d_state == state::alarmed && present) {
        d_error += (error - d_error) / d_groups;
        const float nats = d_groups * shape() * (ratio - 1 - std::log(ratio));
        const float chance = worse_deviations / std::sqrt(2 * d_group_size * d_groups);
        if (nats > step_nats &&
            d_error > std::max(usual_error, least_usual_error) * (1 + chance)) {
            d_state = state::measuring;
        } else if (nats < 1 || d_groups >= longest_alarm) {
            d_state = state::idle;
        }
    }
    const bool measured = present && measuring();
    // An alarm about silence stands, so that the lock control gets to judge it.
    if ((!present && (measuring() || d_groups >= longest_alarm)) ||
        (measured && d_groups > d_measured_groups + 1)) {
        d_state = state::idle;
    }
    return measured ? std::optional(d_gain / std::sqrt(ratio)) : std::nullopt;
}

} // namespace gr::poltrack::dsp
