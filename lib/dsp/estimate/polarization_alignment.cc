// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/estimate/polarization_alignment.h"

#include "dsp/simd/array_kernels.h"

namespace gr::poltrack::dsp {

cross_correlation::cross_correlation(dual_in received, dual_in sent, size_t n)
    : sums(simd::outer_sum(received, sent, n))
{
    const auto received_energy = simd::energies(received, n);
    const auto sent_energy = simd::energies(sent, n);
    for (size_t i = 0; i < sums.size(); ++i) {
        const double product = double{ received_energy[i / 2] } * sent_energy[i % 2];
        if (product > 0) {
            matches[i] =
                static_cast<float>(std::norm(std::complex<double>(sums[i])) / product);
        }
    }
}

polarization_alignment best_alignment(dual_in received, dual_in sent, size_t n)
{
    const auto [sums, matches] = cross_correlation(received, sent, n);
    const float straight = std::min(matches[0], matches[3]);
    const float crossed = std::min(matches[2], matches[1]);
    return straight >= crossed
               ? polarization_alignment{ false, { sums[0], sums[3] }, straight }
               : polarization_alignment{ true, { sums[2], sums[1] }, crossed };
}

} // namespace gr::poltrack::dsp
