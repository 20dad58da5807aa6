// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/framing/pilot_fit.h"

#include "dsp/core/pauli.h"

namespace gr::poltrack::dsp {

std::optional<pilot_equalizer> fit_pilots(const pilot_observation* observations, size_t n)
{
    // Each row of the matrix has two unknowns.
    constexpr float unknowns = 2;
    // This share of the power keeps the covariance of a noiseless signal invertible.
    constexpr float regularization = 1e-5F;

    pilot_equalizer fit{};
    for (size_t p = 0; p < 2; ++p) {
        jones covariance{};
        point cross{};
        float energy = 0;
        float count = 0;
        for (const pilot_observation* at = observations; at != observations + n; ++at) {
            if (at->known[p] > 0) {
                covariance = plus(covariance, outer(at->received, at->received));
                cross[0] += at->sent[p] * std::conj(at->received[0]);
                cross[1] += at->sent[p] * std::conj(at->received[1]);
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
        if (count < 2 * unknowns || !(explained > 0)) {
            return std::nullopt;
        }
        // Least squares shrinks the output by the share that it explains.
        fit.matrix[2 * p] = row[0] / explained;
        fit.matrix[2 * p + 1] = row[1] / explained;
        const float left =
            std::max(1 - explained, regularization) * count / (count - unknowns);
        fit.noise += left / explained * energy / count / 2;
        fit.misfit = std::max(fit.misfit, left);
    }
    return fit;
}

} // namespace gr::poltrack::dsp
