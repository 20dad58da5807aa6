// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/estimate/band_edges.h"

#include "dsp/estimate/band_spectrum.h"

#include "dsp/core/pauli.h"
#include "dsp/simd/array_kernels.h"

namespace gr::poltrack::dsp {
namespace {

constexpr double greatest_clock_drift = 490e-6;

//! Correlations over equal stretches of time, which are `spacing` symbols apart.
struct correlation_series {
    correlation_series(const std::vector<band_edges>& edges,
                       double symbols,
                       size_t fewest)
    {
        const double hop = edges[1].time - edges[0].time;
        const size_t group = std::max(static_cast<size_t>(symbols / hop), fewest);
        spacing = hop * static_cast<double>(group);
        sums.resize(edges.size() / group);
        for (size_t k = 0; k < sums.size() * group; ++k) {
            sums[k / group] =
                plus(sums[k / group], outer(edges[k].upper, edges[k].lower));
        }
    }

    std::vector<jones> sums;
    double spacing;
};

//! The drift at which the correlations add up to the most.
double coherent_drift(const std::vector<band_edges>& edges)
{
    const correlation_series series(edges, 256, 1);
    const double resolution =
        1 / (series.spacing * static_cast<double>(series.sums.size() + 1));
    const auto strength = [&](double drift) {
        const sample step = unit_phasor(2 * pi * drift * series.spacing);
        jones sum{};
        for (const jones& entry : series.sums) {
            sum = plus(entry, sum, step);
        }
        return energy(sum);
    };
    double best = 0;
    double range = greatest_clock_drift;
    for (const double step : { resolution / 4, resolution / 128 }) {
        const double around = best;
        float most = strength(best);
        const auto steps = static_cast<int>(range / step);
        for (int i = -steps; i <= steps; ++i) {
            if (const float value = strength(around + i * step); value > most) {
                most = value;
                best = around + i * step;
            }
        }
        range = std::min(step, greatest_clock_drift);
    }
    return best;
}

/*
 * A rotating SOP splits the tone of a signal with DGD into three, and the middle one may
 * be the weakest. The determinant has one tone whatever the SOP, but more noise.
 */
double drift_under_rotation(const std::vector<band_edges>& edges, double coherent)
{
    constexpr size_t fewest_windows = 8; // for a determinant that is not mostly noise
    constexpr double least_coherence = 0.8;
    const correlation_series series(edges, 480, fewest_windows);
    const auto count = static_cast<double>(series.sums.size());
    std::vector<std::complex<double>> tones;
    for (const jones& sum : series.sums) {
        tones.push_back(std::polar(1.0, double{ std::arg(determinant(sum)) }));
    }
    if (count < 6 || 2 * std::abs(coherent) * series.spacing > 0.48) {
        return coherent;
    }
    const phasor_fit fit = fit_rotation(tones);
    const double drift = fit.step / (2 * series.spacing);
    const bool differs = std::abs(drift - coherent) * series.spacing * count > 0.05;
    return differs && std::abs(fit.sum) > least_coherence * count ? drift : coherent;
}

} // namespace

band_edge_filter::band_edge_filter(double sps, double rolloff) : d_sps(sps)
{
    // A Hann window of this length passes half of the roll-off region.
    const double symbols = 3 / std::min(rolloff, 0.2);
    const size_t size = 16 * static_cast<size_t>(std::ceil(symbols * sps / 16));
    for (size_t i = 0; i < size; ++i) {
        const auto time = static_cast<double>(i);
        const double window =
            std::pow(std::sin(pi * (time + 0.5) / static_cast<double>(size)), 2);
        d_upper.emplace_back(
            std::polar(window / static_cast<double>(size), pi * time / sps));
        d_lower.push_back(std::conj(d_upper.back()));
    }
}

std::vector<band_edges> band_edge_filter::measure(const dual_view& in, double time) const
{
    std::vector<band_edges> edges;
    for (size_t first = 0; first + length() <= in.size(); first += length() / 2) {
        const jones sums = simd::outer_sum(
            in.data() + first, { d_upper.data(), d_lower.data() }, length());
        const double start = time + static_cast<double>(first) / d_sps;
        const sample clock = unit_phasor(-2 * pi * start);
        edges.push_back({ { clock * sums[0], clock * sums[2] },
                          { sums[1], sums[3] },
                          start + static_cast<double>(length()) / (2 * d_sps) });
    }
    return edges;
}

jones edge_correlation(const std::vector<band_edges>& edges, double drift)
{
    jones mean{};
    for (const auto& [upper, lower, time] : edges) {
        mean =
            plus(mean,
                 outer(upper, lower),
                 unit_phasor(-2 * pi * drift * time) / static_cast<float>(edges.size()));
    }
    return mean;
}

std::optional<double> offset_of_edges(const dual_view& samples, double rolloff)
{
    constexpr size_t bins = 64; // to a symbol rate
    constexpr size_t frames_at_most = 256;
    // Narrower edges cannot move the spectrum's middle far.
    constexpr double least_rolloff = 0.12;
    // The edges' coherence must add up to so many times what chance gives one bin.
    constexpr double plain_coherence = 150;
    if (rolloff < least_rolloff) {
        return std::nullopt;
    }
    // Bin i lies at the upper edge, and the one a symbol rate above it at the lower.
    std::array<jones, bins> correlations{};
    std::array<std::array<float, 2>, bins> powers{};
    const size_t whole_frames = std::min(samples.size() / (2 * bins), frames_at_most);
    const auto frames = static_cast<double>(for_each_periodogram(
        samples.part(0, 2 * bins * whole_frames),
        2 * bins,
        whole_frames,
        [&](dual_in frame) {
            for (size_t i = 0; i < bins; ++i) {
                const point upper{ frame.x[i], frame.y[i] };
                const point lower{ frame.x[bins + i], frame.y[bins + i] };
                correlations[i] = plus(correlations[i], outer(upper, lower));
                powers[i][0] += std::norm(upper[0]) + std::norm(upper[1]);
                powers[i][1] += std::norm(lower[0]) + std::norm(lower[1]);
            }
        }));
    double sum = 0;
    double moment = 0;
    for (size_t i = 0; i < bins; ++i) {
        const double offset = static_cast<double>(i) / bins - 0.5;
        if (std::abs(offset) < rolloff / 2) {
            const double coherence =
                energy(correlations[i]) /
                    (double{ powers[i][0] } * powers[i][1] + 1e-300) -
                1 / frames;
            sum += coherence;
            moment += coherence * offset;
        }
    }
    return sum * frames > plain_coherence ? std::optional(moment / sum) : std::nullopt;
}

phasor_fit fit_rotation(const std::vector<std::complex<double>>& phasors)
{
    constexpr int candidates = 2048;
    phasor_fit best{ 0, 0 };
    for (int candidate = -candidates / 2; candidate < candidates / 2; ++candidate) {
        const double step = static_cast<double>(candidate) / candidates;
        const std::complex<double> back = std::polar(1.0, -2 * pi * step);
        std::complex<double> sum = 0;
        for (auto entry = phasors.rbegin(); entry != phasors.rend(); ++entry) {
            sum = sum * back + *entry;
        }
        if (std::norm(sum) > std::norm(best.sum)) {
            best = { step, sum };
        }
    }
    return best;
}

clock_fit fit_clock(const std::vector<band_edges>& edges, size_t polarizations)
{
    if (edges.size() < 2) {
        return { {}, 0 };
    }
    const double coherent = coherent_drift(edges);
    const double drift =
        polarizations == 2 ? drift_under_rotation(edges, coherent) : coherent;
    const jones mean = edge_correlation(edges, drift);
    double timing = std::arg(trace(mean)) / (2 * pi);
    if (polarizations == 2) {
        timing += std::remainder(std::arg(determinant(mean)) / (4 * pi) - timing, 0.5);
    }

    double noise = 0;
    for (const band_edges& window : edges) {
        noise += energy(outer(window.upper, window.lower));
    }
    noise /= std::pow(static_cast<double>(edges.size()), 2);
    const double threshold = polarizations == 2 ? 3.7 : 8;
    return { { std::remainder(timing, 1.0), drift },
             energy(edge_correlation(edges, coherent)) / (threshold * noise + 1e-300) };
}

} // namespace gr::poltrack::dsp
