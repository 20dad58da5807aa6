// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/acquisition/blind_start.h"

#include "dsp/estimate/band_edges.h"
#include "dsp/estimate/least_squares.h"
#include "dsp/estimate/pattern_period.h"
#include "dsp/estimate/size_ranking.h"
#include "dsp/estimate/spectrum.h"
#include "dsp/simd/array_kernels.h"

namespace gr::poltrack::dsp {
namespace {

// The blind filters reach this many symbols to either side.
constexpr int blind_lags = 6;

// In symbols.
constexpr std::ptrdiff_t greatest_dgd = 12;

//! Takes out the timing of each principal state, as the edges' correlation shows it.
void undo_delays(butterfly_taps& taps,
                 const jones& correlation,
                 size_t polarizations,
                 int dgd_branch)
{
    jones analyzer = identity;
    double common = std::arg(correlation[0]) / (2 * pi);
    double dgd = 0;
    if (polarizations == 2) {
        // The correlation is exp(2 pi i common) exp(i pi dgd axis . sigma).
        const jones unitary = nearest_unitary(correlation);
        const sample half = unit_phasor(std::arg(determinant(unitary)) / 2);
        const sample phase = (trace(unitary) / half).real() < 0 ? -half : half;
        const pauli_vector axis = hermitian_parts(scaled(unitary, sample(0, -1) / phase));
        analyzer = analyzer_for(axis);
        common = std::arg(phase) / (2 * pi);
        dgd = std::asin(std::min(length(axis), 1.0F)) / pi;
        if (dgd_branch > 0) {
            dgd += dgd_branch == 1 ? -1 : 1;
            common = std::remainder(common + 0.5, 1.0);
        }
    }
    taps.cascade([&](double frequency) {
        // The response fades out where there is no signal, which keeps the taps short.
        constexpr double flat = 0.65;
        const double fade = std::pow(
            std::cos(pi / 2 * std::max((std::abs(frequency) - flat) / (1 - flat), 0.0)),
            2);
        const auto delay = [&](double symbols) {
            return sample(std::polar(fade, -2 * pi * frequency * symbols));
        };
        return product(adjoint(analyzer),
                       product(diagonal(delay(common + dgd / 2), delay(common - dgd / 2)),
                               analyzer));
    });
}

//! Flattens the spectrum of the symbols, with a filter of linear phase.
void flatten(butterfly_taps& taps, const dual_record& samples, size_t polarizations)
{
    const dual_record z = normalized_output(taps, samples);
    const auto count = static_cast<float>(z.size() * polarizations);
    std::vector<sample> correlations;
    std::vector<double> powers;
    for (int lag = 1; lag <= blind_lags; ++lag) {
        correlations.push_back(
            trace(simd::outer_sum(z.data(), z.data() + lag, z.size())) / count);
        powers.push_back(std::norm(correlations.back()));
    }
    correlations.resize(groups_worth_keeping(
        powers, 1 / static_cast<double>(distinct_symbols(samples.view()))));
    taps.cascade([&](double frequency) {
        constexpr float weakest = 0.03F; // Deeper dips are left to the decisions.
        float spectrum = 1;
        for (size_t i = 0; i < correlations.size(); ++i) {
            spectrum += 2 * (correlations[i] *
                             unit_phasor(2 * pi * frequency * static_cast<double>(i + 1)))
                                .real();
        }
        return scaled(identity, 1 / std::sqrt(std::max(spectrum, weakest)));
    });
}

//! One run of the search for the lossless filter.
class separator
{
public:
    separator(const receiver_design& design,
              const dual_record& samples,
              butterfly_taps taps,
              size_t level)
        : d_design(design),
          d_samples(samples),
          d_taps(std::move(taps)),
          d_z(normalized_output(d_taps, samples)),
          d_level(level),
          d_distinct(distinct_symbols(samples.view()))
    {
    }

    //! Tries this many states over half of the sphere, on up to `symbols` symbols.
    void search_sphere(size_t states, size_t symbols)
    {
        std::vector<std::array<float, 4>> stokes(std::min(symbols, d_z.size()));
        for (size_t k = 0; k < stokes.size(); ++k) {
            const point field{ d_z.data().x[k], d_z.data().y[k] };
            const auto [a, b, c] = hermitian_parts(outer(field, field));
            stokes[k] = { a, b, c, (std::norm(field[0]) + std::norm(field[1])) / 2 };
        }
        const symbol_density& density = d_design.densities[d_level];
        std::vector<std::pair<float, jones>> tried;
        std::vector<jones> analyzers = analyzers_over_sphere(states);
        analyzers.push_back(identity);
        for (const jones& analyzer : analyzers) {
            const pauli_vector axis = stokes_passed_by(analyzer);
            float contrast = 0;
            for (const auto& [a, b, c, half] : stokes) {
                const float along = a * axis[0] + b * axis[1] + c * axis[2];
                contrast += density.ring_at(std::abs(half + along)).contrast +
                            density.ring_at(std::abs(half - along)).contrast;
            }
            tried.emplace_back(contrast, analyzer);
        }
        std::sort(tried.begin(), tried.end(), [](const auto& a, const auto& b) {
            return a.first > b.first;
        });
        d_taps.multiply(d_design.densities.circular() ? tried[0].second
                                                      : clearest_carrier(tried));
        d_z = normalized_output(d_taps, d_samples);
    }

    /*!
     * Behind a DGD of whole symbols, the best rotation gives the principal states, each
     * still a mixture. So this tries each delay between the outputs, with the rotation
     * that then makes their powers vary least.
     */
    void search_delays()
    {
        // A delay counts if it adds this share to the contrast, and so many nats.
        constexpr double plain_share = 0.1;
        constexpr double plain_nats = 25;
        constexpr size_t enough = 4800;
        const auto farthest =
            static_cast<size_t>(std::min(greatest_dgd, d_taps.greatest_reach()));
        const size_t n = std::min(d_z.size() - 2 * farthest, enough);
        const symbol_density& density = d_design.densities[d_level];
        dual_record rotated(n);
        const auto contrast_of = [&](dual_in z, const jones& rotation) {
            simd::transform(rotation, z, rotated.data(), n);
            double sum = 0;
            for (size_t k = 0; k < n; ++k) {
                sum += density.ring_at(std::norm(rotated.data().x[k])).contrast +
                       density.ring_at(std::norm(rotated.data().y[k])).contrast;
            }
            return sum;
        };
        const dual_in middle = d_z.data() + farthest;
        double most = contrast_of(middle, identity);
        most += std::max(plain_share * std::abs(most), plain_nats);
        std::optional<std::pair<int, jones>> best;
        for (int delay = -static_cast<int>(farthest); delay <= static_cast<int>(farthest);
             ++delay) {
            const dual_in z{ middle.x, middle.y - delay };
            const jones rotation = analyzer_for(stokes_spread_of(z, n).narrowest);
            if (const double contrast = contrast_of(z, rotation); contrast > most) {
                most = contrast;
                best = { delay, rotation };
            }
        }
        if (best) {
            const auto [delay, rotation] = *best;
            d_taps.delay_output(0, delay / 2 - delay);
            d_taps.delay_output(1, delay / 2);
            d_taps.multiply(rotation);
            d_z = normalized_output(d_taps, d_samples);
        }
    }

    separation climb()
    {
        constexpr int most_steps = 16;
        constexpr double least_gain = 0.01; // of the contrast
        separation best{ d_taps, fit_level(), d_level };
        for (int step = 0, idle = 0; step < most_steps && idle < 2; ++step) {
            newton_step();
            const double contrast = fit_level();
            idle =
                contrast - best.contrast > least_gain * std::abs(contrast) ? 0 : idle + 1;
            if (contrast > best.contrast) {
                best = { d_taps, contrast, d_level };
            }
        }
        return best;
    }

private:
    // Two BPSK signals mixed in quadrature have one size too, but a weaker carrier tone.
    jones clearest_carrier(const std::vector<std::pair<float, jones>>& tried) const
    {
        constexpr size_t symbols = 2048;
        dual_record rotated(std::min(symbols, d_z.size()));
        jones best = identity;
        double highest = -1;
        for (size_t i = 0; i < tried.size() / 2; ++i) {
            simd::transform(tried[i].second, d_z.data(), rotated.data(), rotated.size());
            const double height =
                strongest_line({ carrier_harmonic(
                                   d_design, d_level, rotated.data().x, rotated.size()) },
                               0.5)
                    .height;
            if (height > highest) {
                highest = height;
                best = tried[i].second;
            }
        }
        return best;
    }

    //! Moves to the likeliest noise level nearby, and returns its contrast.
    double fit_level()
    {
        const size_t first = d_level - std::min<size_t>(d_level, 2);
        const size_t end = std::min(d_level + 3, d_design.densities.size());
        double best = -1e30;
        for (size_t level = first; level < end; ++level) {
            const symbol_density& density = d_design.densities[level];
            double sum = 0;
            for (size_t p = 0; p < d_design.polarizations; ++p) {
                const sample* z = d_z.data()[p];
                for (size_t k = 0; k < d_z.size(); ++k) {
                    sum += density.ring_at(std::norm(z[k])).contrast;
                }
            }
            if (sum > best) {
                best = sum;
                d_level = level;
            }
        }
        return best / static_cast<double>(d_z.size() * d_design.polarizations);
    }

    void newton_step()
    {
        const symbol_density& density = d_design.densities[d_level];
        const size_t n = d_z.size();
        const auto count = static_cast<double>(n * d_design.polarizations);
        dual_record score(n);
        double along = 0;
        double curvature = 0;
        double square = 0;
        for (size_t p = 0; p < d_design.polarizations; ++p) {
            const sample* z = d_z.data()[p];
            sample* scores = score.data()[p];
            for (size_t k = 0; k < n; ++k) {
                const float power = std::norm(z[k]);
                const symbol_density::ring& ring = density.ring_at(power);
                scores[k] = ring.weight * z[k];
                along += ring.weight * power;
                curvature += ring.curvature;
                square += ring.weight * ring.weight * power;
            }
        }
        along /= count;
        const double variance = square / count - along * along;
        // At the optimum the two are equal, and far from it the second may vanish.
        const double stiffness =
            std::max(along - curvature / count, 0.2 * variance) + 1e-9;

        // A lossless filter's generator has c[-lag] = -c[lag]^H.
        std::vector<jones> generator;
        std::vector<double> powers;
        const double noise =
            variance / (2 * static_cast<double>(d_distinct) * stiffness * stiffness);
        for (int lag = 0;
             lag <= std::min<std::ptrdiff_t>(blind_lags, d_taps.greatest_reach() / 2);
             ++lag) {
            const jones ahead = simd::outer_sum(score.data(), d_z.data() + lag, n);
            const jones behind =
                simd::outer_sum(score.data(), moved(d_z.data(), -lag), n);
            generator.push_back(
                scaled(plus(ahead, adjoint(behind), -1),
                       static_cast<float>(1 / (2 * static_cast<double>(n) * stiffness))));
            powers.push_back(energy(generator.back()));
        }
        powers.erase(powers.begin());
        const auto entries =
            static_cast<double>(d_design.polarizations * d_design.polarizations);
        generator.resize(1 + groups_worth_keeping(powers, entries * noise));

        d_taps.cascade([&](double frequency) {
            jones sum = plus(identity, generator[0]);
            for (size_t lag = 1; lag < generator.size(); ++lag) {
                const jones term =
                    scaled(generator[lag],
                           unit_phasor(2 * pi * frequency * static_cast<double>(lag)));
                sum = plus(plus(sum, term), adjoint(term), -1);
            }
            return nearest_unitary(sum);
        });
        d_z = normalized_output(d_taps, d_samples);
    }

    const receiver_design& d_design;
    const dual_record& d_samples;
    butterfly_taps d_taps;
    dual_record d_z;
    size_t d_level;
    size_t d_distinct;
};

} // namespace

dual_record normalized_output(butterfly_taps& taps, const dual_record& samples)
{
    dual_record z = taps.apply(samples.view(), blind_lags);
    const auto scale = [&](float energy) {
        return energy > 0 ? std::sqrt(static_cast<float>(z.size()) / energy) : 0;
    };
    const auto [in_x, in_y] = simd::energies(z.data(), z.size());
    const jones gains = diagonal(scale(in_x), scale(in_y));
    simd::transform(gains, z.data(), z.data(), z.size());
    taps.multiply(gains);
    return z;
}

butterfly_taps second_order_taps(const receiver_design& design,
                                 const dual_record& samples,
                                 int dgd_branch)
{
    const dual_in x = samples.data();
    const jones whitening = whitening_of(scaled(simd::outer_sum(x, x, samples.size()),
                                                1 / static_cast<float>(samples.size())),
                                         design.polarizations);
    const jones edges = edge_correlation(
        band_edge_filter(2, design.settings.rolloff).measure(samples.view()));
    butterfly_taps taps(design.reach);
    taps.multiply(whitening);
    undo_delays(taps,
                product(whitening, product(edges, adjoint(whitening))),
                design.polarizations,
                dgd_branch);
    flatten(taps, samples, design.polarizations);
    return taps;
}

separation separate(const receiver_design& design,
                    const dual_record& samples,
                    const butterfly_taps& taps)
{
    const density_ladder& densities = design.densities;
    const auto climb_from = [&](double level, size_t states, size_t symbols) {
        separator run(
            design,
            samples,
            taps,
            static_cast<size_t>(std::clamp(
                std::round(level), 0.0, static_cast<double>(densities.size() - 1))));
        if (design.polarizations == 2) {
            run.search_sphere(states, symbols);
            run.search_delays();
        }
        return run.climb();
    };
    // At this noise power the contrast is smooth, and shows the format's outline alone.
    constexpr double blurred = 0.15;
    constexpr size_t coarse_states = 40;
    constexpr double weak_kurtosis = 0.3;
    const bool nearly_gaussian = std::abs(densities.excess_kurtosis()) < weak_kurtosis;
    separation best = climb_from(densities.level_for_noise(blurred),
                                 coarse_states,
                                 nearly_gaussian ? 16000 : 3200);
    if (nearly_gaussian) {
        // The rings show only within about 0.3 spacings of the right rotation.
        constexpr double states_a_square_spacing = 40;
        constexpr double most_states = 600;
        const auto states = static_cast<size_t>(
            std::clamp(states_a_square_spacing / std::pow(densities.spacing(), 2),
                       double{ coarse_states },
                       most_states));
        separation sharp = climb_from(densities.level_for_distance(3.5), states, 6400);
        if (sharp.contrast > best.contrast) {
            best = std::move(sharp);
        }
    }
    return best;
}

std::vector<sample> carrier_harmonic(const receiver_design& design,
                                     size_t level,
                                     const sample* symbols,
                                     size_t n)
{
    const symbol_density& density = design.densities[level];
    const float scale =
        static_cast<float>(n) / (simd::energies({ symbols, symbols }, n)[0] + 1e-30F);
    std::vector<sample> tones(n);
    for (size_t k = 0; k < n; ++k) {
        const float power = std::norm(symbols[k]);
        sample factor = symbols[k] / std::sqrt(power + 1e-30F);
        tones[k] = density.ring_at(scale * power).harmonic;
        for (unsigned exponent = design.densities.harmonic(); exponent > 0;
             exponent /= 2) {
            tones[k] *= exponent % 2 == 1 ? factor : sample(1);
            factor *= factor;
        }
    }
    return tones;
}

} // namespace gr::poltrack::dsp
