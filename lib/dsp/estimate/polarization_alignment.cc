// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/estimate/polarization_alignment.h"

#include "dsp/simd/array_kernels.h"

namespace gr::poltrack::dsp {

polarization_alignment best_alignment(dual_in received, dual_in sent, size_t n)
{
    const jones sums = simd::outer_sum(received, sent, n);
    const auto received_energy = simd::energies(received, n);
    const auto sent_energy = simd::energies(sent, n);
    const auto match = [&](size_t row, size_t column) {
        const double product = double{ received_energy[row] } * sent_energy[column];
        return product > 0 ? static_cast<float>(
                                 std::norm(std::complex<double>(sums[2 * row + column])) /
                                 product)
                           : 0.0F;
    };
    const float straight = std::min(match(0, 0), match(1, 1));
    const float crossed = std::min(match(1, 0), match(0, 1));
    return straight >= crossed
               ? polarization_alignment{ false, { sums[0], sums[3] }, straight }
               : polarization_alignment{ true, { sums[2], sums[1] }, crossed };
}

} // namespace gr::poltrack::dsp
