// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/framing/pilot_fit.h"

#include "dsp/core/pauli.h"

namespace gr::poltrack::dsp {

std::optional<pilot_equalizer>
fit_pilots(const pilot_observation* observations, size_t n, size_t polarizations)
{
    constexpr float fewest_fitted = 4;
    const auto unknowns = static_cast<float>(polarizations); // in each row of the matrix
    // This share of the power keeps the covariance of a noiseless signal invertible.
    constexpr float regularization = 1e-5F;

    pilot_equalizer fit{};
    for (size_t p = 0; p < polarizations; ++p) {
        jones covariance{};
        point cross{};
        float energy = 0;
        float count = 0;
        for (const pilot_observation* at = observations; at != observations + n; ++at) {
            if (at->known[p] > 0) {
                const point received{ at->received[0],
                                      polarizations == 2 ? at->received[1] : 0 };
                covariance = plus(covariance, outer(received, received));
                cross[0] += at->sent[p] * std::conj(received[0]);
                cross[1] += at->sent[p] * std::conj(received[1]);
                energy += std::norm(at->sent[p]);
                count += 1;
            }
        }
        const jones weights =
            inverse(plus(covariance, identity, regularization * trace(covariance)));
        const point row{ cross[0] * weights[0] + cross[1] * weights[2],
                         cross[0] * weights[1] + cross[1] * weights[3] };
        const float explained =
            (row[0] * std::conj(cross[0]) + row[1] * std::conj(cross[1])).real() / energy;
        if (count < fewest_fitted || !(explained > 0)) {
            return std::nullopt;
        }
        // Least squares shrinks the output by the share that it explains.
        fit.matrix[2 * p] = row[0] / explained;
        fit.matrix[2 * p + 1] = row[1] / explained;
        const float left =
            std::max(1 - explained, regularization) * count / (count - unknowns);
        fit.noise += left / explained * energy / count / unknowns;
        fit.misfit = std::max(fit.misfit, left);
    }
    if (polarizations == 1) {
        fit.matrix = scaled(identity, fit.matrix[0]);
    }
    return fit;
}

} // namespace gr::poltrack::dsp
