// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/acquisition/format_proposer.h"

#include "dsp/estimate/size_ranking.h"
#include "dsp/estimate/spectrum.h"

namespace gr::poltrack::dsp {
namespace {

// Above this excess kurtosis the outline gives the rotation too roughly for the rings.
constexpr double nearly_gaussian_kurtosis = -0.35;

// The rings are then looked for in this many states, on this many symbols.
constexpr size_t ring_states = 800;
constexpr size_t ring_symbols = 8000;

// Gaussian symbols give the best of all formats and states fewer nats than this.
constexpr double least_size_evidence = 16;

// Sizes are distorted before the fit, so any number of them counts as this many.
constexpr double trusted_sizes = 3000;

// In nats. Dense formats have all but the same sizes, and the uniform are the commoner.
constexpr double shaping_surprise = 4;

// A fit pulls in points whose spacing is off by half of this share.
constexpr double spacing_tolerance = 0.05;

constexpr size_t most_formats = 4;
constexpr double price_of_next_format = 0.45;

double excess_kurtosis(const dual_record& z, size_t polarizations)
{
    double sum = 0;
    for (size_t p = 0; p < polarizations; ++p) {
        for (size_t k = 0; k < z.size(); ++k) {
            sum += std::norm(z.data()[p][k]) * std::norm(z.data()[p][k]);
        }
    }
    return sum / static_cast<double>(z.size() * polarizations) - 2;
}

//! The squares of BPSK make a tone at twice the carrier, under any rotation.
bool is_real_valued(const dual_record& z, size_t polarizations)
{
    constexpr size_t enough = 4096;
    constexpr double least_amplitude = 0.2;
    constexpr double least_height = 20;
    std::vector<std::vector<sample>> products(2 * polarizations - 1);
    for (size_t i = 0; i < products.size(); ++i) {
        for (size_t k = 0; k < std::min(z.size(), enough); ++k) {
            products[i].push_back(z.data()[i / 2][k] * z.data()[(i + 1) / 2][k]);
        }
    }
    const spectral_line line = strongest_line(products, 0.5);
    return line.amplitude > least_amplitude && line.height > least_height;
}

//! Independent data in X and Y make a lens in Stokes space, and PS-QPSK makes a line.
bool lies_on_a_line(const dual_record& z)
{
    constexpr size_t still_symbols = 2048;
    const auto axes =
        stokes_spread_of(z.data(), std::min(z.size(), still_symbols)).variances;
    return axes[2] > 1.5F * axes[1] && axes[2] - axes[1] > 2 * (axes[1] - axes[0]);
}

struct rated_format {
    size_fit fit;
    double evidence; //!< in nats
    const butterfly_taps* taps;
};

} // namespace

std::vector<format_proposal> propose_formats(const receiver_design& design,
                                             const dual_record& samples,
                                             const butterfly_taps& taps,
                                             agenda& work)
{
    const size_t polarizations = design.polarizations;
    butterfly_taps plain = taps;
    butterfly_taps outlined = separate(design, samples, taps).taps;
    const dual_record z = normalized_output(outlined, samples);
    work.spend(z.size(), work_of::separated_symbol);

    std::vector<rated_format> rated;
    const auto rate = [&](const dual_view& symbols,
                          const butterfly_taps& from,
                          const std::vector<jones>& rotations) {
        work.spend(symbols.size() * rotations.size(), work_of::rotated_symbol);
        for (const size_fit& fit : fit_sizes(symbols, polarizations, rotations)) {
            if (fit.contrast * static_cast<double>(symbols.size() * polarizations) >
                least_size_evidence) {
                rated.push_back({ fit,
                                  trusted_sizes * fit.contrast -
                                      (fit.spacing > 0 ? shaping_surprise : 0),
                                  &from });
            }
        }
    };
    rate(z.view(), outlined, { identity });
    // The outline can also have bent the taps of Gaussian symbols, so both are looked at.
    if (excess_kurtosis(z, polarizations) > nearly_gaussian_kurtosis) {
        const std::vector<jones> states = polarizations == 2
                                              ? analyzers_over_sphere(ring_states)
                                              : std::vector{ identity };
        const size_t count = std::min(z.size(), ring_symbols);
        rate(z.view().part(0, count), outlined, states);
        rate(normalized_output(plain, samples).view().part(0, count), plain, states);
    }
    std::stable_sort(
        rated.begin(), rated.end(), [](const rated_format& a, const rated_format& b) {
            return a.evidence > b.evidence;
        });

    std::vector<format_proposal> proposals;
    const auto propose = [&](const std::string& format, const butterfly_taps& from) {
        const auto same = [&](const format_proposal& other) {
            return other.format == format;
        };
        if (proposals.size() < most_formats &&
            std::none_of(proposals.begin(), proposals.end(), same)) {
            proposals.push_back(
                { format,
                  price_of_next_format * static_cast<double>(proposals.size()),
                  from });
        }
    };
    if (is_real_valued(z, polarizations)) {
        propose("pm-bpsk", plain);
    } else if (polarizations == 2 && lies_on_a_line(z)) {
        propose("ps-qpsk", plain);
    }
    std::vector<double> spacings;
    for (const auto& [fit, evidence, from] : rated) {
        const auto near = [spacing = fit.spacing](double other) {
            return std::abs(spacing / other - 1) < spacing_tolerance;
        };
        if (fit.spacing > 0 && std::any_of(spacings.begin(), spacings.end(), near)) {
            continue;
        }
        spacings.push_back(fit.spacing);
        butterfly_taps rotated = *from;
        rotated.multiply(fit.rotation);
        propose(fit.format, rotated);
        if (fit.format == "pm-qpsk") {
            propose("pm-8psk", rotated);
        }
    }
    return proposals;
}

} // namespace gr::poltrack::dsp
