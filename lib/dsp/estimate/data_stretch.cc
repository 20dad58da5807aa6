// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/estimate/data_stretch.h"

#include "dsp/core/pauli.h"
#include "dsp/simd/array_kernels.h"
#include <utility>

namespace gr::poltrack::dsp {
namespace {

constexpr double group_symbols = 64;

// A group with less than this share of the usual power is silence.
constexpr float quiet_share = 0.12F;
// But down to this share it is the same signal in a fade, or behind an AGC, if it has the
// same correlations from sample to sample. White noise may have weakened those to the
// second share. Otherwise they must be this near, and so many deviations.
constexpr float deepest_share = 1e-3F;
constexpr float least_signal_share = 0.2F;
constexpr float alike_correlation = 0.05F;
constexpr float correlation_deviations = 3;

// Data two symbols apart or more is uncorrelated. A tone is nearly the same, and so is a
// preamble of alternating symbols, at one of so many lags within the next symbol and a
// bit.
constexpr double tone_lag = 2;
constexpr size_t tone_lags = 8;
constexpr double tone_lag_step = 0.16;
constexpr float tone_correlation = 0.8F;

point mean_of(dual_in in, size_t n)
{
    point sum{};
    for (size_t k = 0; k < n; ++k) {
        sum = { sum[0] + in.x[k], sum[1] + in.y[k] };
    }
    return { sum[0] / static_cast<float>(n), sum[1] / static_cast<float>(n) };
}

//! The covariance of n samples with those `lag` later.
sample autocovariance(dual_in in, size_t n, size_t lag, const point& mean)
{
    return trace(simd::outer_sum(in + lag, in, n - lag)) / static_cast<float>(n - lag) -
           trace(outer(mean, mean));
}

//! Of X and Y together, without DC.
float power_of(dual_in in, size_t n)
{
    return std::max(autocovariance(in, n, 0, mean_of(in, n)).real(), 0.0F);
}

//! The correlation coefficients at half a symbol and at one, over some groups.
struct pulse_signature {
    std::array<sample, 2> sums{};
    float groups = 0;

    void add(dual_in in, size_t n, double sps, float power)
    {
        const point mean = mean_of(in, n);
        for (size_t i = 0; i < sums.size(); ++i) {
            const auto lag =
                static_cast<size_t>(std::ceil(sps * static_cast<double>(i + 1) / 2));
            sums[i] += autocovariance(in, n, lag, mean) / power;
        }
        groups += 1;
    }

    //! White samples have no signature to resemble.
    bool resembles(const pulse_signature& other) const
    {
        const float tolerance =
            alike_correlation +
            correlation_deviations / std::sqrt(std::min(groups, other.groups) *
                                               static_cast<float>(group_symbols));
        const auto of = [](const pulse_signature& one, size_t i) {
            return one.sums[i] / one.groups;
        };
        const float share = std::min((of(*this, 0) / of(other, 0)).real(), 1.0F);
        const auto distance = [&](size_t i) {
            return std::abs(of(*this, i) - share * of(other, i));
        };
        return std::abs(of(other, 0)) > 2 * alike_correlation &&
               share > least_signal_share && distance(0) < tolerance &&
               distance(1) < tolerance;
    }
};

//! Whether each group has the signal, as far as its power and its pulses tell.
std::vector<bool> sounding_groups(
    dual_in in, size_t group, double sps, const std::vector<float>& powers, float usual)
{
    std::vector<bool> sounding(powers.size());
    std::transform(powers.begin(), powers.end(), sounding.begin(), [&](float power) {
        return power > quiet_share * usual;
    });
    const auto is_faint = [&](size_t g) {
        return !sounding[g] && powers[g] > deepest_share * usual;
    };
    pulse_signature loud;
    const bool any_quiet =
        std::find(sounding.begin(), sounding.end(), false) != sounding.end();
    for (size_t g = 0; any_quiet && g < powers.size(); ++g) {
        if (sounding[g]) {
            loud.add(in + g * group, group, sps, powers[g]);
        }
    }
    for (size_t first = 0, end = 0; first < powers.size(); first = end + 1) {
        pulse_signature faint;
        for (end = first; end < powers.size() && is_faint(end); ++end) {
            faint.add(in + end * group, group, sps, powers[end]);
        }
        if (end > first && faint.resembles(loud)) {
            std::fill(sounding.begin() + static_cast<std::ptrdiff_t>(first),
                      sounding.begin() + static_cast<std::ptrdiff_t>(end),
                      true);
        }
    }
    return sounding;
}

//! Where the samples first stop following from those before them, as silence and tones
//! do.
size_t first_surprise(dual_in in, size_t known, size_t n, size_t lag, float power)
{
    const point mean = mean_of(in, known);
    const sample step = autocovariance(in, known, lag, mean) /
                        std::max(power_of(in, known), quiet_share * power);
    for (size_t k = known; k < n; ++k) {
        float surprise = 0;
        for (size_t p = 0; p < 2; ++p) {
            surprise += std::norm(in[p][k] - mean[p] - step * (in[p][k - lag] - mean[p]));
        }
        if (surprise > power / 2) {
            return k;
        }
    }
    return n;
}

} // namespace

data_stretch find_data(const dual_view& samples, double sps, size_t shortest)
{
    const dual_in in = samples.data();
    const size_t n = samples.size();
    const auto group = static_cast<size_t>(group_symbols * sps);
    const auto lag = static_cast<size_t>(std::lround(tone_lag * sps));
    const size_t groups = n / group;
    if (groups == 0) {
        return { 0, n };
    }
    std::vector<float> powers(groups);
    for (size_t g = 0; g < groups; ++g) {
        powers[g] = power_of(in + g * group, group);
    }
    std::vector<float> sorted = powers;
    std::sort(sorted.begin(), sorted.end());
    // The usual power is one that the shortest stretch could have, and a burst could not.
    const float usual = sorted[groups - 1 - std::min(shortest / group, groups) / 2];

    const std::vector<bool> sounding = sounding_groups(in, group, sps, powers, usual);
    const auto holds_data = [&](size_t g) {
        const dual_in from = in + g * group;
        const point mean = mean_of(from, group);
        bool predictable = false;
        for (size_t i = 0, last = 0; sounding[g] && !predictable && i < tone_lags; ++i) {
            const auto later = static_cast<size_t>(
                std::lround((tone_lag + tone_lag_step * static_cast<double>(i)) * sps));
            predictable = later != std::exchange(last, later) &&
                          !(std::abs(autocovariance(from, group, later, mean)) <
                            tone_correlation * powers[g]);
        }
        return sounding[g] && !predictable;
    };
    for (size_t first = 0, end = 0; first < groups; first = end + 1) {
        for (end = first; end < groups && holds_data(end);) {
            ++end;
        }
        if (end == first || (end < groups && (end - first) * group < shortest)) {
            continue;
        }
        size_t start = first * group;
        if (first > 0) {
            const size_t before = (first - std::min<size_t>(first, 2)) * group;
            const size_t known = first > 1 ? group : group / 2;
            start =
                before +
                first_surprise(in + before, known, start + group - before, lag, usual) -
                lag / 2;
        }
        return { start, end == groups ? n : end * group };
    }
    return { n, n };
}

} // namespace gr::poltrack::dsp
