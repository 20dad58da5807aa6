// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/modem/stokes.h"

#include "dsp/modem/symbol_source.h"

namespace gr::poltrack::dsp {

stokes_moments::stokes_moments(dual_in samples, size_t n)
{
    float along = 0;
    float all = 0;
    float power = 0;
    sample cross = 0;
    for (size_t k = 0; k < n; ++k) {
        const float x = std::norm(samples.x[k]);
        const float y = std::norm(samples.y[k]);
        along += (x - y) * (x - y);
        all += (x + y) * (x + y);
        power += x + y;
        cross += std::conj(samples.x[k]) * samples.y[k];
    }
    mean_square = all / static_cast<float>(n);
    s1_share = along / all;
    coherence = std::norm(2.0F * cross / power);
}

stokes_moments::stokes_moments(const constellation::sptr& format)
    : stokes_moments(typical_symbols(format)->data(), typical_count)
{
}

float stokes_moments::mixing(const stokes_moments& measured) const
{
    // Two copies of one signal have no S1 either, so their correlation counts too. With
    // this weight, a correlation coefficient of 0.35 counts as fully mixed.
    constexpr float coherence_weight = 8;
    const float alike = coherence_weight * std::max(0.0F, measured.coherence - coherence);
    return alike + (shows_axis()
                        ? (measured.s1_share - s1_share) / (isotropic_share - s1_share)
                        : 0);
}

} // namespace gr::poltrack::dsp
