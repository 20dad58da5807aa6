// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/modem/stokes.h"
#include "dsp/simd/array_kernels.h"

namespace gr::poltrack::dsp {

//! A sequential test for the lock of a loop that leaves the carrier phase alone. It sums
//! how well the Stokes vectors of each update interval show two separate polarizations.
class mixing_detector
{
public:
    explicit mixing_detector(const constellation::sptr& format) : d_format(format) {}

    void reset() { d_score = 0; }

    void add(dual_in interval)
    {
        const stokes_moments measured(interval, simd::update_interval);
        d_mixing = two_signals(interval) ? d_format.mixing(measured) : 1;
        const float evidence = std::isfinite(d_mixing) ? neutral - d_mixing : -greatest;
        d_score = std::clamp(
            d_score + std::clamp(evidence, -greatest, greatest), refuting, ceiling);
    }

    //! Whether lock is so plain that most intervals need no look.
    bool certain() const { return d_mixing < plain && d_score >= ceiling; }
    bool confirmed() const { return d_score >= confirming; }
    bool refuted() const { return d_score <= refuting; }

private:
    // Half mixed is as likely locked as not.
    static constexpr float neutral = 0.5F;
    static constexpr float plain = 0.3F;

    // One interval's evidence is limited, so that two confirm a lock and four refute it.
    static constexpr float greatest = 0.4F;
    static constexpr float confirming = 0.7F;
    static constexpr float ceiling = 0.8F;
    static constexpr float refuting = -0.5F;

    // A polarization with less than this share of the other's power is dark.
    static constexpr float dark_share = 0.15F;

    // Y is X's conjugate if their squared correlation coefficient is above this.
    static constexpr float conjugate_coherence = 0.5F;

    // The Stokes vectors show a plain copy, but neither of these.
    static bool two_signals(dual_in interval)
    {
        const auto [x, y] = simd::energies(interval, simd::update_interval);
        const sample shared = std::inner_product(
            interval.x, interval.x + simd::update_interval, interval.y, sample(0));
        return std::min(x, y) > dark_share * std::max(x, y) &&
               std::norm(shared) < conjugate_coherence * x * y;
    }

    stokes_moments d_format;
    float d_score = 0;
    float d_mixing = 1;
};

} // namespace gr::poltrack::dsp
