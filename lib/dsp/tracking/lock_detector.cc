// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/tracking/lock_detector.h"

#include "dsp/modem/symbol_source.h"

namespace gr::poltrack::dsp {
namespace {

// The deviation of one polarization's metric in an interval, without lock: that of the
// mean of 160 cosines, and a fifth more for the scrambled part.
constexpr float metric_deviation = 0.067F;

// Lock needs a metric this many deviations above zero, and a mean of at least the least
// metric. That is left when a fifth of the decisions on a tributary are wrong.
constexpr float significance = 6;
constexpr float least_metric = 0.025F;
constexpr float longest_test = 256; // intervals

// No false minimum has been seen to give this share of the metric without noise.
constexpr float strong_share = 0.5F;
constexpr float strong_significance = 4.5F; // in each test, over the recent intervals

// Lock is doubted while the metric is below this share of its level so far.
constexpr float doubting_share = 0.4F;

// Lock is lost once the doubt sums to four intervals without any metric. A low level
// needs more, for chance to get there no more often than once in e^20 tries.
constexpr float least_lost_intervals = 4;
constexpr float chance_exponent = 20;

// After a change of format, the level starts from that of the FEC threshold.
constexpr float presumed_level = 0.2F;

// In intervals.
constexpr float least_level_memory = 8;
constexpr float level_memory = 64;

// Two signals exceed this squared correlation coefficient in one interval of a million,
// and two copies reach it down to an SNR of 1 dB.
constexpr float greatest_coherence = 0.3F;

// A polarization with less than this share of the other's power is dark.
constexpr float least_power_share = 0.15F;

} // namespace

lock_detector::lock_detector(soft_slicer& format, bool per_tributary)
    : d_tests(per_tributary ? 4 : 2),
      d_deviation(metric_deviation * std::sqrt(per_tributary ? 2.0F : 1.0F))
{
    constexpr size_t intervals = 12; // enough for the scrambled closeness, to 0.01
    const auto typical = typical_symbols(format.hard().shared_format());
    float sum = 0;
    size_t distinct = 0;
    for (size_t i = 0; i < intervals; ++i) {
        const dual_in interval = typical->data() + i * simd::update_interval;
        const auto scrambled = simd::scrambled_closeness(format, interval);
        sum += std::accumulate(scrambled.begin(), scrambled.end(), 0.0F);
        distinct += two_signals(simd::fit(format, interval)) ? 1 : 0;
    }
    d_clean_metric = 1 - std::max(0.0F, sum / (4 * intervals));
    d_independent = distinct == intervals;
}

void lock_detector::reset()
{
    std::fill(d_tests.begin(), d_tests.end(), test{});
    d_seen = 0;
    d_strong_run = 0;
}

void lock_detector::presume_lock()
{
    for (test& one : d_tests) {
        one.level = presumed_level;
    }
}

// The mean over the tributaries that one test is about.
float lock_detector::share_of(const std::array<float, 4>& tributaries, size_t index) const
{
    return d_tests.size() == 4
               ? tributaries[index]
               : (tributaries[2 * index] + tributaries[2 * index + 1]) / 2;
}

lock_detector::evidence lock_detector::seek(const simd::interval_fit& fit,
                                            const std::array<float, 4>& scrambled,
                                            bool single)
{
    if (!single && !two_signals(fit)) {
        reset();
        return evidence::none;
    }
    evidence weakest = evidence::strong;
    float shortest = longest_test;
    for (size_t i = 0; i < d_tests.size(); ++i) {
        weakest = std::min(
            weakest,
            seek(d_tests[i], share_of(fit.closeness, i), share_of(scrambled, i)));
        shortest = std::min(shortest, d_tests[i].intervals);
    }
    d_seen += 1;
    d_strong_run = weakest == evidence::strong ? d_strong_run + 1 : 0;
    d_supporting = static_cast<size_t>(shortest);
    if (d_strong_run > 0) {
        d_supporting = std::min(d_supporting, d_strong_run + recent_intervals - 1);
    }
    return d_supporting >= recent_intervals ? weakest : evidence::none;
}

lock_detector::evidence
lock_detector::seek(test& one, float closeness, float scrambled) const
{
    const float fading = one.intervals < longest_test ? 1 : 1 - 1 / longest_test;
    one.closeness = one.closeness * fading + closeness;
    one.scrambled = one.scrambled * fading + scrambled;
    one.intervals = one.intervals * fading + 1;
    const float sum = one.closeness - std::max(one.scrambled, 0.0F);
    if (!(sum > least_metric * one.intervals)) {
        one = {};
        return evidence::none;
    }
    one.recent[d_seen % recent_intervals] = closeness - std::max(scrambled, 0.0F);
    one.baseline = std::max(one.scrambled, 0.0F) / one.intervals;

    const float recent =
        std::accumulate(one.recent.begin(), one.recent.end(), 0.0F) / recent_intervals;
    if (recent > std::max(strong_share * d_clean_metric,
                          strong_significance * d_deviation /
                              std::sqrt(float{ recent_intervals }))) {
        one.level = recent;
        return evidence::strong;
    }
    one.level = sum / one.intervals;
    one.level_intervals = one.intervals;
    // An old run of good intervals must not vouch for an estimate that has since gone.
    const float filled = std::min(one.intervals / recent_intervals, 1.0F);
    if (recent < doubting_share * filled * one.level - 2 * d_deviation) {
        one = {};
        return evidence::none;
    }
    return sum > significance * d_deviation * std::sqrt(one.intervals) ? evidence::weak
                                                                       : evidence::none;
}

bool lock_detector::holds(const simd::interval_fit& fit, bool single)
{
    const bool distinct = single || two_signals(fit);
    const float variance = d_deviation * d_deviation;
    bool held = true;
    for (size_t i = 0; i < d_tests.size(); ++i) {
        test& one = d_tests[i];
        const float metric = share_of(fit.closeness, i) - one.baseline;
        const float limit =
            std::max(least_lost_intervals * doubting_share * one.level,
                     chance_exponent * variance / (2 * (1 - doubting_share) * one.level));
        // However bad, one interval is no more than a third of the way.
        const float shortfall = std::min(doubting_share * one.level - metric, limit / 3);
        one.doubt = std::max(0.0F, one.doubt + (distinct ? shortfall : limit / 3));
        // A fall that is under suspicion must not become the new level.
        one.level_intervals = std::min(one.level_intervals + 1, level_memory);
        one.level += (metric - one.level) * (1 - one.doubt / limit) /
                     std::max(one.level_intervals, least_level_memory);
        held = held && one.doubt < limit && one.level > least_metric / 2;
    }
    return held;
}

bool lock_detector::certain() const
{
    // Above this level one interval shows the lock by three deviations.
    constexpr float plain_level = 3 * metric_deviation / (1 - doubting_share);
    return std::all_of(d_tests.begin(), d_tests.end(), [](const test& one) {
        return one.doubt == 0 && one.level > plain_level;
    });
}

// A loop can spread one polarization over both outputs, as it is or conjugated.
bool lock_detector::two_signals(const simd::interval_fit& fit) const
{
    const auto [x, y] = fit.power;
    const float shared =
        std::max(std::norm(fit.covariance), std::norm(fit.pseudo_covariance));
    return !d_independent || (shared < greatest_coherence * x * y &&
                              std::min(x, y) > least_power_share * std::max(x, y));
}

} // namespace gr::poltrack::dsp
