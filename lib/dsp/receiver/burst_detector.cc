// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/receiver/burst_detector.h"

#include "dsp/core/pauli.h"
#include "dsp/simd/array_kernels.h"

#include <numeric>

namespace gr::poltrack::dsp {
namespace {

// These are ratios of powers. A step counts from the first on, and beyond the second, 13
// dB, it is no AGC's.
constexpr float least_edge_ratio = 1.5F;
constexpr float plain_edge_ratio = 20;

// The quiet side has less than this share of the loud side's correlation coefficient, by
// so many deviations.
constexpr float quiet_correlation_share = 0.4F;
constexpr float edge_deviations = 4;

// In symbols: the room that a burst gets on either side, and at most so much more where
// it is hardly louder than the noise.
constexpr double burst_guard = 4;
constexpr double faint_burst_guard = 12;

// Data is no longer correlated after so many symbols.
constexpr double uncorrelated_lag = 2.2;

//! The samples on one side of an edge, without their mean.
class edge_side
{
public:
    explicit edge_side(const dual_view& samples) : d_samples(samples)
    {
        for (size_t p = 0; p < 2; ++p) {
            const sample* first = samples.data()[p];
            d_mean[p] = std::accumulate(first, first + samples.size(), sample(0)) /
                        static_cast<float>(samples.size());
        }
    }

    const point& mean() const { return d_mean; }
    float size() const { return static_cast<float>(d_samples.size()); }
    float power() const { return std::max(covariance(0).real(), 0.0F); }

    sample covariance(size_t lag) const
    {
        const size_t n = d_samples.size() - lag;
        return trace(simd::outer_sum(d_samples.data() + lag, d_samples.data(), n)) /
                   static_cast<float>(n) -
               trace(outer(d_mean, d_mean));
    }

private:
    dual_view d_samples;
    point d_mean{};
};

//! Where Gaussian samples most likely step between the two sides' powers.
size_t likeliest_step(const dual_view& samples,
                      const edge_side& loud,
                      const edge_side& quiet,
                      bool begins)
{
    // The noise that a squelch lets through beside a burst is mostly below this share.
    constexpr float deepest_quiet = 0.08F;
    const float high = loud.power();
    const float low =
        std::clamp(quiet.power(), deepest_quiet * high, high / least_edge_ratio);
    const float threshold = low * std::log(high / low) / (1 - low / high);
    float sum = 0;
    float most = 0;
    size_t best = 0;
    for (size_t k = 0; k < samples.size(); ++k) {
        const float power = std::norm(samples.data().x[k] - quiet.mean()[0]) +
                            std::norm(samples.data().y[k] - quiet.mean()[1]);
        sum += begins ? threshold - power : power - threshold;
        if (sum > most) {
            most = sum;
            best = k + 1;
        }
    }
    return best;
}

bool signal_ends_between(const edge_side& loud,
                         const edge_side& quiet,
                         double sps,
                         bool known)
{
    const auto lag_of = [sps](double symbols) {
        return static_cast<size_t>(std::max(symbols * sps, 1.0));
    };
    const auto lost_at = [&](double symbols) {
        return std::abs(loud.covariance(lag_of(symbols)) -
                        quiet.covariance(lag_of(symbols)));
    };
    const float high = loud.power();
    const float low = quiet.power();
    // The sizes of a slow signal's symbols would pass for bursts.
    if (!(high > least_edge_ratio * low) ||
        (!known && lost_at(uncorrelated_lag) > (high - low) / 2)) {
        return false;
    }
    if (high > plain_edge_ratio * low) {
        return true;
    }
    const sample of_loud = loud.covariance(lag_of(0.5)) / high;
    const sample of_quiet = quiet.covariance(lag_of(0.5)) / low;
    // White samples are all independent, and pulses only from symbol to symbol.
    constexpr float variance_of_pulses = 0.3F;
    const float variance =
        (1 + variance_of_pulses * std::norm(of_loud) * static_cast<float>(sps)) *
        (1 / loud.size() + 1 / quiet.size());
    return std::abs(of_quiet) < quiet_correlation_share * std::abs(of_loud) &&
           std::abs(of_loud - of_quiet) > edge_deviations * std::sqrt(variance);
}

} // namespace

void burst_detector::restart(int64_t position, double sps, bool known)
{
    *this = {};
    d_sps = sps;
    d_known = known;
    d_group = static_cast<size_t>(group_symbols * sps);
    d_position = position;
}

bool burst_detector::suits(double sps, bool known) const
{
    constexpr double tolerance = 0.05;
    return known == d_known && std::abs(d_sps / sps - 1) < tolerance;
}

size_t burst_detector::history(double sps)
{
    return static_cast<size_t>(2 * (loud_groups + quiet_groups) * group_symbols * sps);
}

std::optional<burst_edge> burst_detector::next_edge(const input_view& in, bool final)
{
    while (in.samples.holds(d_position - in.position, d_group)) {
        const auto [in_x, in_y] =
            simd::energies(in.samples.read(d_position - in.position, d_group), d_group);
        std::copy(d_powers.begin() + 1, d_powers.end(), d_powers.begin());
        d_powers.back() = in_x + in_y;
        d_position += static_cast<int64_t>(d_group);
        if (++d_groups < loud_groups + 2) {
            continue;
        }
        const size_t quiet = std::min(d_groups - loud_groups - 1, quiet_groups);
        if (auto edge = edge_before(in, quiet, true)) {
            return edge;
        }
        if (auto edge = edge_before(in, quiet_groups, false)) {
            return edge;
        }
    }
    for (size_t quiet = quiet_groups - 1; final && quiet > 0; --quiet) {
        if (auto edge = edge_before(in, quiet, false)) {
            return edge;
        }
    }
    return std::nullopt;
}

// The latest groups are the loud ones if a burst begins, and else the quiet ones.
std::optional<burst_edge>
burst_detector::edge_before(const input_view& in, size_t quiet, bool begins)
{
    const size_t all = loud_groups + 1 + quiet;
    const size_t first_loud = begins ? quiet + 1 : 0;
    const size_t first_quiet = begins ? 0 : loud_groups + 1;
    const float* powers = d_powers.data() + (d_powers.size() - all);
    const auto group = static_cast<int64_t>(d_group);
    const int64_t start = d_position - in.position - static_cast<int64_t>(all) * group;
    const float least_loud =
        *std::min_element(powers + first_loud, powers + first_loud + loud_groups);
    const float loudest_quiet =
        *std::max_element(powers + first_quiet, powers + first_quiet + quiet);
    if (d_groups < all || !(least_loud > loudest_quiet) ||
        !in.samples.holds(start, all * d_group)) {
        return std::nullopt;
    }
    const auto mean_power = [&](size_t first, size_t count) {
        return std::accumulate(powers + first, powers + first + count, 0.0F) /
               static_cast<float>(count);
    };
    // The step may lie in a group beside the middle one too.
    const int64_t around =
        start + (static_cast<int64_t>(begins ? quiet : loud_groups) - 1) * group;
    const bool seen = d_last && d_last->begins == begins &&
                      in.position + around < d_last->position + 3 * group;
    const float high = mean_power(first_loud, loud_groups);
    const float low = mean_power(first_quiet, quiet);
    // No group may hold much of the other side.
    const float margin = (high - low) / 2;
    if (seen || !(high > least_edge_ratio * low) || least_loud < high - margin ||
        loudest_quiet > low + margin) {
        return std::nullopt;
    }
    const auto side = [&](size_t first, size_t count) {
        return edge_side(in.samples.part(start + static_cast<int64_t>(first) * group,
                                         count * d_group));
    };
    const edge_side loud = side(first_loud, loud_groups);
    const edge_side silent = side(first_quiet, quiet);
    if (!signal_ends_between(loud, silent, d_sps, d_known)) {
        return std::nullopt;
    }
    const auto step = static_cast<int64_t>(
        likeliest_step(in.samples.part(around, 3 * d_group), loud, silent, begins));
    const double faintness = std::min(low / (high - low), 1.0F);
    const int64_t guard =
        std::llround((burst_guard + faint_burst_guard * faintness * faintness) * d_sps);
    return d_last = burst_edge{ in.position + around + step + (begins ? -guard : guard),
                                begins };
}

} // namespace gr::poltrack::dsp
