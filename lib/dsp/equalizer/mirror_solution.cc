// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/equalizer/mirror_solution.h"

#include "dsp/simd/array_kernels.h"

namespace gr::poltrack::dsp {

void mirror_moments::add(dual_in correction, dual_in corrected, dual_in samples, size_t n)
{
    constexpr double memory = 1e6; // symbols
    const auto count = static_cast<double>(n);
    symbols = std::min(symbols + count, memory);
    const std::array<float, 2> energies = simd::energies(correction, n);
    const jones sums = simd::outer_sum(correction, corrected, n);
    const auto [in_x, in_y] = simd::energies(samples, 2 * n);
    level += ((in_x + in_y) / 2 - count * level) / symbols;
    for (size_t p = 0; p < 2; ++p) {
        power[p] += (energies[p] - count * power[p]) / symbols;
        overlap[p] += (std::complex<double>(sums[3 * p]) - count * overlap[p]) / symbols;
    }
}

void mirror_solution::rearrange(const jones& change)
{
    jones conjugated = change;
    for (sample& entry : conjugated) {
        entry = std::conj(entry);
    }
    taps.multiply(conjugated, adjoint(change));
    if (change[0] == sample(0)) {
        std::swap(moments.power[0], moments.power[1]);
        std::swap(moments.overlap[0], moments.overlap[1]);
    }
}

void conjugate(dual_in in, dual_out out, size_t n)
{
    for (size_t p = 0; p < 2; ++p) {
        std::transform(
            in[p], in[p] + n, out[p], [](sample value) { return std::conj(value); });
    }
}

} // namespace gr::poltrack::dsp
