// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/simd/lock_kernels.h"

namespace gr::poltrack::dsp {

/*!
 * Sequential tests for lock and for its loss, one update interval at a time.
 *
 * The lock metric is the closeness of the samples to their decisions (lock_kernels.h),
 * less what a random carrier phase would give. It is 0 without lock, whatever the format,
 * and falls from 1 towards 0 as noise rises. Each polarization is tested by itself, and X
 * and Y must be two signals.
 */
class lock_detector
{
public:
    enum class evidence {
        none,
        weak,  //!< no chance, but a false minimum could give as much
        strong //!< more than any false minimum gives
    };

    //! With `per_tributary`, I and Q are tested apart.
    lock_detector(soft_slicer& format, bool per_tributary);

    void reset();

    //! Takes over a lock that was shown in another format. Its level is learnt anew.
    void presume_lock();

    //! Takes an interval while there is no lock. `single` says that Y is X by design.
    evidence seek(const simd::interval_fit& fit,
                  const std::array<float, 4>& scrambled,
                  bool single);

    //! On how many of the latest intervals seek()'s evidence rests.
    size_t supporting_intervals() const { return d_supporting; }

    //! Takes an interval after seek() has found lock. Returns whether that still holds.
    bool holds(const simd::interval_fit& fit, bool single);

    //! Whether lock is so plain that most intervals need no look.
    bool certain() const;

private:
    static constexpr size_t recent_intervals = 4;

    struct test {
        // Sums since the metric's mean last fell below the least that counts.
        float closeness = 0;
        float scrambled = 0;
        float intervals = 0;
        std::array<float, recent_intervals> recent{}; // values of the metric

        float baseline = 0;        // the mean scrambled closeness
        float level = 0;           // the metric's mean in lock
        float level_intervals = 0; // behind that mean
        float doubt = 0;           // Page's cumulative sum of the metric's shortfall
    };

    float share_of(const std::array<float, 4>& tributaries, size_t index) const;
    evidence seek(test& one, float closeness, float scrambled) const;
    bool two_signals(const simd::interval_fit& fit) const;

    std::vector<test> d_tests;
    float d_deviation;         // of a test's metric in one interval
    float d_clean_metric = 1;  // of the format without noise
    bool d_independent = true; // whether its X and Y are unrelated
    size_t d_seen = 0;         // intervals since the reset
    size_t d_strong_run = 0;
    size_t d_supporting = 0;
};

} // namespace gr::poltrack::dsp
