// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/estimate/data_stretch.h"

#include "dsp/core/pauli.h"
#include "dsp/simd/array_kernels.h"

namespace gr::poltrack::dsp {
namespace {

constexpr double group_symbols = 64;

// A group with less than this share of the usual power is silence.
constexpr float quiet_share = 0.12F;

// Data two symbols apart is uncorrelated, and a tone is nearly the same.
constexpr double tone_lag = 2;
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

    const auto holds_data = [&](size_t g) {
        const dual_in from = in + g * group;
        return powers[g] > quiet_share * usual &&
               std::abs(autocovariance(from, group, lag, mean_of(from, group))) <
                   tone_correlation * powers[g];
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
