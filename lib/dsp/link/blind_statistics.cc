// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/link/blind_statistics.h"

#include "dsp/simd/array_kernels.h"

namespace gr::poltrack::dsp {

blind_statistics::blind_statistics(const constellation::sptr& format)
    : d_slicer(format), d_curve(format)
{
}

std::array<double, 2> blind_statistics::add(dual_in symbols, size_t n)
{
    constexpr size_t block = 256;
    // The histogram costs five times the rest, and 65,536 symbols already settle it.
    constexpr uint64_t first_blocks = 256;
    constexpr uint64_t later_stride = 32;

    std::array<double, 2> energy{};
    dual_buffer<block> buffer;
    const dual_out errors = buffer.data();
    for (size_t first = 0; first < n; first += block, ++d_blocks) {
        const size_t count = std::min(block, n - first);
        simd::decide(d_slicer, symbols + first, errors, count);
        for (size_t p = 0; p < 2; ++p) {
            std::transform(errors[p],
                           errors[p] + count,
                           symbols[p] + first,
                           errors[p],
                           std::minus());
        }
        const auto [in_x, in_y] = simd::energies(errors, count);
        energy[0] += in_x;
        energy[1] += in_y;
        if (d_blocks < first_blocks || d_blocks % later_stride == 0) {
            d_decisions.add(d_slicer, symbols + first, 1, count);
            d_squares += in_x + in_y;
            for (size_t i = 0; i < 2 * count; ++i) {
                const sample error = errors[i % 2][i / 2];
                d_fourth_powers += std::norm(
                    sample(error.real() * error.real(), error.imag() * error.imag()));
            }
        }
    }
    return energy;
}

double blind_statistics::kurtosis() const
{
    const auto tributaries = static_cast<double>(4 * d_decisions.symbols());
    return d_fourth_powers * tributaries / (d_squares * d_squares);
}

} // namespace gr::poltrack::dsp
