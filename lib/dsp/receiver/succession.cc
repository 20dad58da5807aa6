// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/receiver/succession.h"

#include "dsp/estimate/polarization_alignment.h"

namespace gr::poltrack::dsp {

void keep_arrangement(link_solution& link, dual_in fitted, dual_in old)
{
    // A squared correlation coefficient. Chance gives 0.006.
    constexpr float plain_match = 0.15F;
    const constellation& format = *link.design->settings.format;
    if (link.design->polarizations == 1) {
        fitted.y = fitted.x;
        old.y = old.x;
    }
    const auto [swapped, correlation, match] =
        best_alignment(fitted, old, equalizer_block);
    if (match > plain_match && format.separable()) {
        const auto rotations = static_cast<int>(format.symmetry());
        const auto back = [&, correlation = correlation](size_t p) {
            return derotation(nearest_rotation(correlation[p], rotations), rotations);
        };
        link.equalizer.rearrange(swapped && link.design->polarizations == 2,
                                 { back(0), back(1) });
    }
}

} // namespace gr::poltrack::dsp
