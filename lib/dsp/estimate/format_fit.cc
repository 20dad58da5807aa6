// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/estimate/format_fit.h"

#include "dsp/core/pauli.h"
#include "dsp/estimate/format_family.h"

#include <map>
#include <numeric>
#include <utility>

namespace gr::poltrack::dsp {
namespace {

constexpr size_t level_bins = 400;
constexpr double level_step = 0.008;

// No model need explain this share of the values.
constexpr float stray_share_a_bin = 1e-4F / level_bins;

// Histogram and model are both blurred by this deviation, so that a fit keeps its sense
// without noise.
constexpr double level_blur = 1.5 * level_step;

// Noise is never quite Gaussian, which a larger format always fits a little better: by
// this share of what the histogram shows at all, and at most by this many nats a value.
constexpr double flattery_share = 0.006;
constexpr double greatest_flattery = 0.002;

// Chance tells two formats apart by less than this many nats in all.
constexpr double chance_nats = 10;

// The pilots give the logarithm of the noise power to this.
constexpr double pilot_noise_deviation = 0.05;

// The misfit of a format that the moments rule out.
constexpr double ruled_out = 1;

//! Adds a Gaussian to the bins, and its mirror image about zero.
void add_bell(std::vector<float>& bins, double centre, double deviation, double weight)
{
    constexpr double reach = 5;
    const double width = deviation / level_step;
    const double middle = centre / level_step - 0.5;
    const auto first = static_cast<int>(std::ceil(middle - reach * width));
    const auto size = static_cast<int>(bins.size());
    const int lowest = std::max(first, -size);
    const int end = std::min(static_cast<int>(middle + reach * width) + 1, size);
    // A Gaussian's ratio from bin to bin is a geometric series.
    const double distance = lowest - middle;
    double value = weight / (std::sqrt(2 * pi) * width) *
                   std::exp(-distance * distance / (2 * width * width));
    double ratio = std::exp(-(2 * distance + 1) / (2 * width * width));
    const double decay = std::exp(-1 / (width * width));
    for (int bin = lowest; bin < end; ++bin, value *= ratio, ratio *= decay) {
        bins[bin < 0 ? -1 - bin : bin] += static_cast<float>(value);
    }
}

double likelihood_of(const std::vector<float>& shares, const std::vector<float>& model)
{
    double sum = 0;
    for (size_t bin = 0; bin < shares.size(); ++bin) {
        sum +=
            shares[bin] > 0 ? shares[bin] * std::log(model[bin] + stray_share_a_bin) : 0;
    }
    return sum;
}

//! BPSK and PS-QPSK have the levels of QPSK, or none of their own in every basis.
std::optional<std::string>
format_by_moments(dual_in in, size_t n, size_t polarizations, double noise)
{
    std::array<double, 2> energy{};
    std::array<std::complex<double>, 2> squares{};
    std::complex<double> cross = 0;
    std::complex<double> cross_squares = 0;
    double joint = 0;
    for (size_t k = 0; k < n; ++k) {
        for (size_t p = 0; p < polarizations; ++p) {
            energy[p] += std::norm(in[p][k]);
            squares[p] += in[p][k] * in[p][k];
        }
        const sample beat = in.x[k] * std::conj(in.y[k]);
        cross += beat;
        cross_squares += beat * beat;
        joint += std::norm(beat);
    }
    // Each of these moments is 0 or 1 without noise, and falls with the signal's share.
    const double share = 1 / (1 + noise);
    const double plain = 0.45 * share;
    const size_t last = polarizations - 1;
    if (std::abs(squares[0]) > plain * energy[0] &&
        std::abs(squares[last]) > plain * energy[last]) {
        return "pm-bpsk";
    }
    // Pilots may have lined up two copies of one pattern, which then correlate.
    const double unit = energy[0] * energy[1] / static_cast<double>(n);
    if (polarizations == 2 && std::norm(cross) < energy[0] * energy[1] / 4 &&
        (joint < (1 - plain * share) * unit ||
         std::abs(cross_squares) > plain * share * unit)) {
        return "ps-qpsk";
    }
    return std::nullopt;
}

} // namespace

//! The histogram that a family gives, as a function of its slope, the logarithm of the
//! noise's deviation among its points, and a gain.
class format_identifier::level_model
{
public:
    using parameters = std::array<double, 3>;

    level_model(const format_family& family, const format_identifier& data) : d_data(data)
    {
        const auto level_of = [](float value) {
            return std::lround(1e3 * std::abs(value));
        };
        std::map<long, size_t> indices;
        for (const sample value : family.points) {
            if (indices.try_emplace(level_of(value.real()), d_levels.size()).second) {
                d_levels.push_back(std::abs(value.real()));
            }
        }
        for (const sample value : family.points) {
            d_pairs.push_back({ indices.at(level_of(value.real())),
                                indices.at(level_of(value.imag())) });
        }
    }

    //! The logarithm of the deviation that the pilots show, at a slope.
    double noise_of_pilots(double slope) const
    {
        return std::log(d_data.d_noise.value_or(1) * power_of(weights(slope))) / 2;
    }

    //! From now on the gain is counted at this slope, so that another leaves the levels
    //! in place.
    void hold_spacing(double slope) { d_held_power = power_of(weights(slope)); }

    double misfit(const parameters& at) const
    {
        const auto [slope, log_deviation, gain] = at;
        const std::vector<double> law = weights(slope);
        const double deviation = std::exp(log_deviation);
        const double scale =
            gain /
            std::sqrt(2 * (d_held_power.value_or(power_of(law)) + deviation * deviation));
        std::vector<float> model(level_bins);
        for (size_t i = 0; i < d_levels.size(); ++i) {
            add_bell(model,
                     scale * d_levels[i],
                     std::hypot(scale * deviation, level_blur),
                     law[i]);
        }
        const double surprise =
            d_data.d_noise ? std::pow(2 * (log_deviation - noise_of_pilots(slope)) /
                                          pilot_noise_deviation,
                                      2) /
                                 2
                           : 0;
        return d_data.d_own_likelihood - likelihood_of(d_data.d_shares, model) +
               surprise / d_data.d_values;
    }

private:
    std::vector<double> weights(double slope) const
    {
        std::vector<double> factors;
        for (const double level : d_levels) {
            factors.push_back(std::exp(-slope * level * level));
        }
        std::vector<double> law(d_levels.size());
        double sum = 0;
        for (const auto& [i, q] : d_pairs) {
            law[i] += factors[i] * factors[q];
            sum += factors[i] * factors[q];
        }
        for (double& weight : law) {
            weight /= sum;
        }
        return law;
    }

    double power_of(const std::vector<double>& law) const
    {
        double power = 0;
        for (size_t i = 0; i < law.size(); ++i) {
            power += law[i] * d_levels[i] * d_levels[i];
        }
        return power;
    }

    const format_identifier& d_data;
    std::optional<double> d_held_power;
    std::vector<double> d_levels;
    std::vector<std::array<size_t, 2>> d_pairs; // each point's levels in I and in Q
};

format_identifier::format_identifier(const dual_view& symbols,
                                     size_t polarizations,
                                     double noise,
                                     bool on_pilots)
    : d_by_moments(
          format_by_moments(symbols.data(), symbols.size(), polarizations, noise)),
      d_noise(on_pilots ? std::optional(noise) : std::nullopt),
      d_shares(level_bins)
{
    count_levels(symbols, polarizations);
    d_own_likelihood = likelihood_of(d_shares, d_shares);
}

void format_identifier::count_levels(const dual_view& symbols, size_t polarizations)
{
    // Another format may hold the constellation at an angle, which the fourth power shows
    // if it is this strong and this far off.
    constexpr double plain_fourth_power = 0.2;
    constexpr double plain_angle = 0.2;
    const auto n = static_cast<double>(symbols.size());
    std::vector<double> counts(level_bins);
    for (size_t p = 0; p < polarizations; ++p) {
        const sample* y = symbols.data()[p];
        double power = 1e-30;
        std::complex<double> fourth = 0;
        for (size_t k = 0; k < symbols.size(); ++k) {
            const sample square = y[k] * y[k];
            power += std::norm(y[k]) / n;
            fourth -= std::complex<double>(square * square) / n;
        }
        const bool askew = std::abs(fourth) > plain_fourth_power * power * power &&
                           std::abs(std::arg(fourth)) > plain_angle;
        const sample gain(std::polar(1 / (std::sqrt(power) * level_step),
                                     askew ? -std::arg(fourth) / 4 : 0));
        for (size_t k = 0; k < symbols.size(); ++k) {
            const sample value = gain * y[k];
            for (const float size : { std::abs(value.real()), std::abs(value.imag()) }) {
                if (size < level_bins) {
                    counts[static_cast<size_t>(size)] += 1;
                }
            }
        }
    }
    d_values = std::accumulate(counts.begin(), counts.end(), 1e-9);
    for (size_t bin = 0; bin < level_bins; ++bin) {
        add_bell(d_shares,
                 (static_cast<double>(bin) + 0.5) * level_step,
                 level_blur,
                 counts[bin] / d_values);
    }
}

// A grid over the slope and the noise, and then a pattern search.
format_fit format_identifier::fit(const std::string& name, bool shaped) const
{
    const format_family* family = family_with(name);
    if (d_by_moments == name) {
        return { *d_by_moments, 0 };
    }
    if (d_by_moments || family == nullptr) {
        return { name, ruled_out };
    }
    constexpr int slopes = 64;
    constexpr int refinements = 5;
    constexpr double gain_error = 0.06;
    const double steepest = shaped ? family->steepest : 0;
    level_model model(*family, *this);
    level_model::parameters best{};
    double least = std::numeric_limits<double>::infinity();
    const auto improves = [&](level_model::parameters at) {
        at = { std::clamp(at[0], 0.0, steepest),
               std::clamp(at[1], -6.0, 5.0),
               std::clamp(at[2], 1 - gain_error, 1 + gain_error) };
        const double misfit = at == best ? least : model.misfit(at);
        best = misfit < least ? at : best;
        return misfit < std::exchange(least, std::min(least, misfit));
    };
    for (int i = 0; i <= (steepest > 0 ? slopes : 0); ++i) {
        // The spacing at unit power goes as the root of the slope.
        const double slope = steepest * std::pow(static_cast<double>(i) / slopes, 1.5);
        for (const double log_deviation :
             { std::log(0.3), d_noise ? model.noise_of_pilots(slope) : std::log(0.65) }) {
            improves({ slope, log_deviation, 1 });
        }
    }
    model.hold_spacing(best[0]);
    level_model::parameters steps{ steepest / slopes, 0.4, 0.008 };
    for (int halvings = 0; halvings < refinements;) {
        bool moved_on = false;
        for (size_t move = 0; move < 2 * steps.size(); ++move) {
            level_model::parameters at = best;
            at[move / 2] += move % 2 == 0 ? steps[move / 2] : -steps[move / 2];
            moved_on = improves(at) || moved_on;
        }
        for (double& step : steps) {
            step /= moved_on ? 1 : 2;
        }
        halvings += moved_on ? 0 : 1;
    }
    return { family->name(best[0]), least };
}

std::vector<format_fit> format_identifier::ranking() const
{
    if (d_by_moments) {
        return { { *d_by_moments, 0 } };
    }
    std::vector<format_fit> fits;
    for (const bool shaped : { false, true }) {
        for (const format_family& family : format_families()) {
            if (shaped && family.steepest == 0) {
                continue;
            }
            // No ratio of rings is simpler than another, so only the best one counts.
            const format_fit next = fit(family.uniform, shaped);
            if (fits.empty() || base_of(fits.back().name) != family.base) {
                fits.push_back(next);
            } else if (next.misfit < fits.back().misfit) {
                fits.back() = next;
            }
        }
    }
    const auto better = [](const format_fit& a, const format_fit& b) {
        return a.misfit < b.misfit;
    };
    std::vector<float> gaussian(level_bins);
    add_bell(gaussian, 0, std::sqrt(0.5), 1);
    const double shown = d_own_likelihood - likelihood_of(d_shares, gaussian);
    const double good_enough =
        std::min_element(fits.begin(), fits.end(), better)->misfit +
        std::max(std::min(flattery_share * shown, greatest_flattery),
                 chance_nats / d_values);
    const auto simplest =
        std::find_if(fits.begin(), fits.end(), [&](const format_fit& one) {
            return !(one.misfit > good_enough);
        });
    std::iter_swap(fits.begin(), simplest);
    std::sort(fits.begin() + 1, fits.end(), better);
    return fits;
}

} // namespace gr::poltrack::dsp
