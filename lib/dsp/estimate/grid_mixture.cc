// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/estimate/grid_mixture.h"

#include "dsp/simd/array_kernels.h"

namespace gr::poltrack::dsp {
namespace {

// Chance gives so many symbols a visibility of 0.04. The noisiest lock leaves 0.35.
constexpr size_t looked_at = 256;
constexpr float plain_visibility = 0.25F;

// Shaped QAM has 3 bits at this spacing. With fewer it is not taken for a mixture.
constexpr double coarsest_spacing = 1.1;

// This norm turns those 3 bits into 9, near the most that a shaped format has.
constexpr int greatest_norm = 63;

// In symbols. A fit leaves X and Y no further apart.
constexpr int greatest_delay = 2;
constexpr size_t both_ends = 2 * size_t{ greatest_delay };

//! All that have this norm, but for the order and the phases of their rows.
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
                std::norm(a) > std::norm(b) &&
                std::abs(std::norm(a) + std::norm(b) - wanted) < 0.5F) {
                all.push_back(scaled(jones{ a, b, -std::conj(b), std::conj(a) },
                                     1 / std::sqrt(wanted)));
            }
        }
    }
    return all;
}

//! Of the four tributaries. It gives up at the first that is not above `least`.
float lowest_visibility(const dual_record& symbols, float spacing, float least)
{
    float lowest = 1;
    for (size_t i = 0; i < 4 && lowest > least; ++i) {
        const iq_part part = i % 2 == 0 ? iq_part::in_phase : iq_part::quadrature;
        // By the real part, silence counts against the grid.
        lowest = std::min(
            grid_visibility(symbols.data()[i / 2], looked_at, part, spacing).real(),
            lowest);
    }
    return lowest;
}

} // namespace

sample grid_visibility(const sample* symbols, size_t n, iq_part part, float spacing)
{
    sample sum = 0;
    for (size_t k = 0; k < n; ++k) {
        const float level =
            part == iq_part::in_phase ? symbols[k].real() : symbols[k].imag();
        sum -= unit_phasor(2 * pi * level / spacing);
    }
    return sum / static_cast<float>(n);
}

dual_record grid_mixture::undone(const dual_view& symbols) const
{
    dual_record parted(symbols.size() - std::min(both_ends, symbols.size()));
    if (parted.size() > 0) {
        const dual_in pair{ symbols.read(greatest_delay, parted.size()).x,
                            symbols.read(greatest_delay - delay, parted.size()).y };
        simd::transform(unmixing, pair, parted.data(), parted.size());
    }
    return parted;
}

// An even norm would put a point at the origin, where QAM has none.
std::vector<grid_mixture> possible_mixtures(float spacing)
{
    std::vector<grid_mixture> all;
    for (int norm = 3; norm <= greatest_norm; norm += 2) {
        const float sent = spacing * std::sqrt(static_cast<float>(norm));
        if (sent > coarsest_spacing) {
            break;
        }
        for (const jones& unmixing : unmixings_of_norm(norm)) {
            for (int delay = -greatest_delay; delay <= greatest_delay; ++delay) {
                all.push_back({ delay, unmixing, sent });
            }
        }
    }
    return all;
}

// Several may leave a grid, since a factor of the norm undoes a part of the mixture, and
// a large norm has close neighbours.
std::optional<grid_mixture> find_mixture(const std::vector<grid_mixture>& possible,
                                         const dual_view& symbols)
{
    constexpr size_t needed = looked_at + both_ends;
    if (symbols.size() < needed) {
        return std::nullopt;
    }
    const dual_view middle =
        symbols.part(static_cast<int64_t>((symbols.size() - needed) / 2), needed);
    std::optional<grid_mixture> best;
    float plainest = plain_visibility;
    for (const grid_mixture& tried : possible) {
        const float seen =
            lowest_visibility(tried.undone(middle), tried.spacing, plainest);
        if (seen > plainest) {
            best = tried;
            plainest = seen;
        }
    }
    return best;
}

} // namespace gr::poltrack::dsp
