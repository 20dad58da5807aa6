// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/estimate/format_check.h"

#include "dsp/simd/lock_kernels.h"

namespace gr::poltrack::dsp {
namespace {

// By this much a real signal's fourth moments may differ from the model's, through
// compression, unequal noise or phase noise. Chance is allowed so many deviations more.
constexpr double moment_tolerance = 0.05;
constexpr double moment_deviations = 3;

// A signal on half of the format's points has twice the collisions that it should.
constexpr double collision_excess = 1.4;
constexpr double collision_deviations = 4;

// The test takes as many samples as give this many collisions, but no fewer than the
// least.
constexpr double wanted_collisions = 200;
constexpr size_t least_collision_samples = 320;

// A repeated pattern collides with itself at multiples of its period. Such lags are left
// out, unless they are more than this share of all: no test pattern is that short.
constexpr double greatest_periodic_share = 1.0 / 16;

// Samples at another level than the model's are judged again at that one, and must then
// have this closeness. Chance gives a fifth of it.
constexpr float least_closeness = 0.04F;

// Phase noise takes up to this share off E[x^4].
constexpr double fourth_power_tolerance = 0.3;

std::complex<double> mean_fourth_power(const point& value)
{
    const sample x = value[0] * value[0];
    const sample y = value[1] * value[1];
    return (x * x + y * y) / 2.0F;
}

} // namespace

format_check::format_check(const constellation& format)
{
    const bool planar = format.separable();
    const uint32_t count = planar ? format.points_2d().size() : format.size();
    for (uint32_t i = 0; i < count; ++i) {
        const point sent = planar ? format.point_of({ i, i }) : format[i];
        const double probability =
            format.probabilities().empty() ? 1.0 / count : format.probabilities()[i];
        const double x = std::norm(sent[0]);
        const double y = std::norm(sent[1]);
        d_kurtosis += probability * (x * x + y * y) / 2;
        d_fourth_power += probability * mean_fourth_power(sent);
        d_joint_moment += probability * x * y;
        d_collision_chance += probability * probability;
    }
    if (planar) {
        d_joint_moment = 1;
        d_collision_chance *= d_collision_chance;
    }
}

bool format_check::passes(soft_slicer& format,
                          const std::vector<point>& samples,
                          double noise,
                          bool single) const
{
    return has_moments(samples, noise, single) &&
           fits_at_its_level(format, samples, noise) &&
           is_random(format.hard(), samples, single);
}

// Without an AGC, a denser format can pass for this one in much noise, but only while its
// power is too low to hold that noise.
bool format_check::fits_at_its_level(soft_slicer& format,
                                     const std::vector<point>& samples,
                                     double noise)
{
    constexpr size_t interval = simd::update_interval;
    double energy = 0;
    for (const auto& [x, y] : samples) {
        energy += std::norm(x) + std::norm(y);
    }
    const auto count = static_cast<double>(samples.size());
    const double gain = std::sqrt(symbol_energy * (1 + noise) * count / energy);
    // The bound is three deviations of a Gaussian signal's measured amplitude.
    if (std::abs(gain - 1) < 1 / std::sqrt(count)) {
        return true;
    }
    float closeness = 0;
    float scrambled = 0;
    float terms = 0;
    dual_buffer<interval> scaled;
    for (size_t first = 0; first + interval <= samples.size(); first += interval) {
        for (size_t k = 0; k < interval; ++k) {
            scaled.x[k] = samples[first + k][0] * static_cast<float>(gain);
            scaled.y[k] = samples[first + k][1] * static_cast<float>(gain);
        }
        const auto plain = simd::fit(format, scaled.data()).closeness;
        const auto spun = simd::scrambled_closeness(format, scaled.data());
        closeness += std::accumulate(plain.begin(), plain.end(), 0.0F);
        scrambled += std::accumulate(spun.begin(), spun.end(), 0.0F);
        terms += static_cast<float>(plain.size());
    }
    return closeness - std::max(scrambled, 0.0F) > least_closeness * terms;
}

bool format_check::has_moments(const std::vector<point>& samples,
                               double noise,
                               bool single) const
{
    double power = 0;
    double squares = 0;
    double products = 0;
    std::complex<double> fourth_powers;
    for (const point& value : samples) {
        const double x = std::norm(value[0]);
        const double y = std::norm(value[1]);
        fourth_powers += mean_fourth_power(value);
        power += (x + y) / 2;
        squares += (x * x + y * y) / 2;
        products += x * y;
    }
    const auto count = static_cast<double>(samples.size());
    const double scale = count / (power * power);

    // Noise pulls both moments towards a Gaussian's, which are 2 and 1.
    const double signal_share = 1 / ((1 + noise) * (1 + noise));
    const double kurtosis = 2 + (d_kurtosis - 2) * signal_share;
    const double joint_moment = 1 + (d_joint_moment - 1) * signal_share;

    // The deviation of either estimate goes nearly as the variance of a sample's power.
    const double deviation = 1.4 * (kurtosis - 1) / std::sqrt(single ? count / 2 : count);
    const double tolerance = moment_tolerance + moment_deviations * deviation;
    // That of E[x^4] is about twice as large, and does not vanish for a ring.
    const std::complex<double> fourth_power = d_fourth_power * signal_share;
    const double angular_tolerance =
        moment_tolerance + fourth_power_tolerance * std::abs(fourth_power) +
        moment_deviations * (2 * deviation + 1 / std::sqrt(count));
    return std::abs(squares * scale - kurtosis) < tolerance &&
           std::abs(fourth_powers * scale - fourth_power) < angular_tolerance &&
           (single || std::abs(products * scale - joint_moment) < tolerance);
}

bool format_check::is_random(slicer& format,
                             const std::vector<point>& samples,
                             bool single) const
{
    const double chance = single ? std::sqrt(d_collision_chance) : d_collision_chance;
    const size_t count = std::min(
        samples.size(),
        std::max(least_collision_samples,
                 static_cast<size_t>(std::sqrt(2 * wanted_collisions / chance))));
    std::vector<std::pair<symbol, size_t>> decisions;
    for (size_t k = 0; k < count; ++k) {
        const auto& [x, y] = samples[samples.size() - count + k];
        decisions.emplace_back(format.decide(x, y), k);
    }
    std::sort(decisions.begin(), decisions.end());
    std::vector<double> at_lag(count);
    for (auto first = decisions.begin(); first != decisions.end(); ++first) {
        for (auto later = first + 1;
             later != decisions.end() && later->first == first->first;
             ++later) {
            at_lag[later->second - first->second] += 1;
        }
    }

    const auto allowed = [](double expected) {
        return collision_excess * expected + collision_deviations * std::sqrt(expected) +
               2;
    };
    double collisions = 0;
    double periodic_lags = 0;
    for (size_t lag = 1; lag < count; ++lag) {
        const bool periodic =
            at_lag[lag] > allowed(chance * static_cast<double>(count - lag));
        collisions += periodic ? 0 : at_lag[lag];
        periodic_lags += periodic ? 1 : 0;
    }
    const auto lags = static_cast<double>(count);
    return periodic_lags < greatest_periodic_share * lags &&
           collisions < allowed(chance * lags * (lags - 1) / 2);
}

} // namespace gr::poltrack::dsp
