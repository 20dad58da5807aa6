// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include <algorithm>
#include <array>
#include <cmath>

namespace gr::poltrack::dsp {

/*!
 * A sequential test for lock, one frame at a time.
 *
 * Its input is the misfit of each polarization: 0 for samples on the constellation, and 1
 * for samples that fit it no better than scrambled ones. Unlike a bare error power, that
 * means the same for every format and SNR. A clean signal is judged in two frames, and
 * one near the FEC threshold in about ten.
 */
class lock_detector
{
public:
    //! The misfit that is evidence for neither.
    static constexpr float neutral = 0.86F;

    void reset() { d_scores = {}; }

    //! A `demand` above zero asks for a fit that much better than neutral.
    void add(const std::array<float, 2>& misfits, float demand = 0)
    {
        d_plain = std::max(misfits[0], misfits[1]) < 0.65F;
        for (size_t p = 0; p < 2; ++p) {
            const float evidence =
                std::isfinite(misfits[p]) ? neutral - demand - misfits[p] : -most;
            d_scores[p] = std::clamp(
                d_scores[p] + std::clamp(evidence, -most, most), floor, ceiling);
        }
    }

    //! Whether lock is so plain that most frames need no look.
    bool certain() const { return d_plain && score() >= ceiling; }
    bool confirmed() const { return score() >= 0.7F; }
    bool refuted() const { return score() <= floor; }

private:
    static constexpr float most = 0.4F;
    static constexpr float floor = -0.5F;
    static constexpr float ceiling = 0.8F;

    float score() const { return std::min(d_scores[0], d_scores[1]); }

    std::array<float, 2> d_scores{};
    bool d_plain = false;
};

} // namespace gr::poltrack::dsp
