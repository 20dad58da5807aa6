// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/estimate/grid_mixture.h"

#include "dsp/simd/array_kernels.h"

namespace gr::poltrack::dsp {
namespace {

// Chance gives so many symbols a visibility of 0.06. The noisiest lock leaves 0.35.
constexpr size_t looked_at = 256;
constexpr double plain_visibility = 0.25;

// Shaped QAM has 3 bits at this spacing. With fewer it is not taken for a mixture.
constexpr double coarsest_spacing = 1.1;

// This is the m that turns those 3 bits into 9, near the most that a shaped format has.
constexpr int greatest_norm = 63;

// In symbols. A fit leaves X and Y no further apart.
constexpr int greatest_delay = 2;

//! All that have this norm, but for the phases of their rows.
std::vector<jones> unmixings_of_norm(int norm)
{
    const auto most = static_cast<int>(std::sqrt(norm));
    std::vector<sample> integers;
    for (int real = -most; real <= most; ++real) {
        for (int imag = -most; imag <= most; ++imag) {
            integers.emplace_back(real, imag);
        }
    }
    std::vector<jones> all;
    const auto wanted = static_cast<float>(norm);
    for (const sample a : integers) {
        for (const sample b : integers) {
            if (a.real() > 0 && a.imag() >= 0 && b != sample(0) &&
                std::abs(std::norm(a) + std::norm(b) - wanted) < 0.5F) {
                all.push_back(scaled(jones{ a, b, -std::conj(b), std::conj(a) },
                                     1 / std::sqrt(wanted)));
            }
        }
    }
    return all;
}

//! The lowest of the four tributaries', if that is above `least`.
std::optional<double>
visibility_above(double least, const dual_record& symbols, float spacing)
{
    // Where Y is X again, an output all but vanishes, and so fits any grid.
    const auto [in_x, in_y] = simd::energies(symbols.data(), looked_at);
    double lowest = 2 * std::min(in_x, in_y) > looked_at ? 1 : 0;
    for (size_t i = 0; i < 4 && lowest > least; ++i) {
        const iq_part part = i % 2 == 0 ? iq_part::in_phase : iq_part::quadrature;
        lowest = std::min(
            lowest, grid_visibility(symbols.data()[i / 2], looked_at, part, spacing));
    }
    return lowest > least ? std::optional(lowest) : std::nullopt;
}

} // namespace

double grid_visibility(const sample* symbols, size_t n, iq_part part, float spacing)
{
    sample sum = 0;
    for (size_t k = 0; k < n; ++k) {
        const float level =
            part == iq_part::in_phase ? symbols[k].real() : symbols[k].imag();
        sum += unit_phasor(2 * pi * level / spacing);
    }
    return std::abs(sum) / static_cast<double>(n);
}

dual_record grid_mixture::undone(const dual_view& symbols) const
{
    dual_record parted(symbols.size() - 2 * size_t{ greatest_delay });
    const dual_in pair{ symbols.read(greatest_delay, parted.size()).x,
                        symbols.read(greatest_delay - delay, parted.size()).y };
    simd::transform(unmixing, pair, parted.data(), parted.size());
    return parted;
}

// The plainest grid counts, since a factor of m undoes a part of the mixture, and a large
// m has close neighbours. An even m would put a point at the origin, where QAM has none.
std::optional<grid_mixture> find_grid_mixture(const dual_view& symbols, float spacing)
{
    constexpr size_t needed = looked_at + 2 * size_t{ greatest_delay };
    if (symbols.size() < needed) {
        return std::nullopt;
    }
    const dual_view middle =
        symbols.part(static_cast<int64_t>((symbols.size() - needed) / 2), needed);
    std::optional<grid_mixture> best;
    double plainest = plain_visibility;
    for (int norm = 3; norm <= greatest_norm; norm += 2) {
        const float coarse = spacing * std::sqrt(static_cast<float>(norm));
        if (coarse > coarsest_spacing) {
            break;
        }
        for (const jones& unmixing : unmixings_of_norm(norm)) {
            for (int delay = -greatest_delay; delay <= greatest_delay; ++delay) {
                const grid_mixture tried{ delay, unmixing };
                if (const auto seen =
                        visibility_above(plainest, tried.undone(middle), coarse)) {
                    best = tried;
                    plainest = *seen;
                }
            }
        }
    }
    return best;
}

} // namespace gr::poltrack::dsp
