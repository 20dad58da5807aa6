// SPDX-License-Identifier: GPL-3.0-or-later

#include "stokes.h"

namespace gr::poltrack::dsp {

stokes_moments::stokes_moments(const constellation& format)
{
    // A separable format needs only its letters: |x|^2 and |y|^2 are independent, of
    // mean 1.
    double along = 0;
    double all = 0;
    if (format.separable()) {
        const alphabet& letters = format.letters();
        double fourth = 0;
        for (uint32_t letter = 0; letter < letters.size(); ++letter) {
            const double weight = format.probabilities().empty()
                                      ? 1.0 / letters.size()
                                      : format.probabilities()[letter];
            fourth += weight * std::pow(std::norm(letters[letter]), 2);
        }
        along = 2 * fourth - 2;
        all = 2 * fourth + 2;
    }
    for (uint32_t label = 0; !format.separable() && label < format.size(); ++label) {
        const auto [x, y] = format[label];
        along += format.probability(label) * std::pow(std::norm(x) - std::norm(y), 2);
        all += format.probability(label) * std::pow(std::norm(x) + std::norm(y), 2);
    }
    mean_square = static_cast<float>(all);
    s1_share = static_cast<float>(along / all);
}

float stokes_moments::mixing(dual_in frame, size_t n) const
{
    float along = 0;
    float all = 0;
    for (size_t k = 0; k < n; ++k) {
        const float x = std::norm(frame.x[k]);
        const float y = std::norm(frame.y[k]);
        along += (x - y) * (x - y);
        all += (x + y) * (x + y);
    }
    return telling() ? (along / all - s1_share) / (1 / 3.0F - s1_share) : 0;
}

} // namespace gr::poltrack::dsp
