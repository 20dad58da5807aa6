// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/framing/pilot_correlator.h"

#include "dsp/core/fourier_transform.h"

#include <map>
#include <numeric>

namespace gr::poltrack::dsp {
namespace {

// With this many pairs of pilots, a path stands out at an SNR of -3 dB.
constexpr double enough_pairs = 4000;

// Each distance costs twelve Fourier transforms.
constexpr size_t most_distances = 32;

// Noise passes the threshold in about exp(-this) of the searches.
constexpr double false_path_exponent = 3;

// Of each sent polarization. Two inputs, two conjugations and two delays may all fit.
constexpr size_t most_paths = 8;
constexpr float weakest_path = 0.002F; // of the strongest
constexpr float weakest_plain_layout = 0.02F;
constexpr size_t most_layouts = 32;

struct pilot_path {
    size_t input;
    bool conjugated;
    int64_t offset; //!< the position in the frame at sample 0
    float strength;
};

using sent_paths = std::array<std::vector<pilot_path>, 2>;

//! The distances between pilots that give the most pairs in n symbols.
std::vector<int64_t> best_distances(const pilot_frame& frame, size_t n)
{
    // A sample of the pilots shows which distances are common.
    constexpr size_t most_counted = 4096;
    const size_t stride = frame.size() / most_counted + 1;
    const auto symbols = static_cast<double>(n);
    // A record that is shorter than the frame is of use only where it holds its pilots.
    size_t densest = 0;
    for (size_t i = 0; i < frame.size(); i += stride) {
        densest = std::max(
            densest,
            frame.first_from(frame.positions()[i] + static_cast<int64_t>(n)) - i);
    }
    const double frames =
        std::max(symbols / static_cast<double>(frame.length()),
                 static_cast<double>(densest) / static_cast<double>(frame.size()));
    std::map<int64_t, double> pairs;
    for (size_t i = 0; i < frame.size(); i += stride) {
        for (size_t j = i + 1; j <= i + most_distances; ++j) {
            const int64_t distance =
                frame.positions()[j % frame.size()] - frame.positions()[i] +
                static_cast<int64_t>(j / frame.size()) * frame.length();
            pairs[distance] += static_cast<double>(stride) * frames *
                               (1 - static_cast<double>(distance) / symbols);
        }
    }
    std::vector<std::pair<int64_t, double>> ranked(pairs.begin(), pairs.end());
    std::stable_sort(ranked.begin(), ranked.end(), [](const auto& a, const auto& b) {
        return a.second > b.second;
    });
    // One distance alone cannot tell a chirp from its shifts, or a short sequence's.
    constexpr size_t fewest_distances = 3;
    std::vector<int64_t> distances;
    double total = 0;
    for (const auto& [distance, count] : ranked) {
        if (count <= 0 || distances.size() == most_distances ||
            (total >= enough_pairs && distances.size() >= fewest_distances)) {
            break;
        }
        distances.push_back(distance);
        total += count;
    }
    return distances;
}

//! The correlation's power over the noise's, summed over distances, for each offset.
class path_maps
{
public:
    path_maps(const pilot_frame& frame, size_t n)
        : d_frame(frame),
          d_length(static_cast<size_t>(frame.length())),
          d_n(n),
          d_variants(2 * frame.polarizations()),
          d_maps(frame.polarizations() * d_variants, std::vector<float>(d_length))
    {
        while (d_size < d_length) {
            d_size *= 2;
        }
        // Only a transform of the frame's own length wraps around as the frame does.
        while (d_size != d_length && d_size < d_length + std::min(n, d_length)) {
            d_size *= 2;
        }
    }

    void add(dual_in in, int64_t distance)
    {
        const size_t count = d_n - static_cast<size_t>(distance);
        std::array<std::vector<sample>, 2> inputs;
        for (size_t i = 0; i < d_frame.polarizations(); ++i) {
            inputs[i] = folded_products(in[i], distance, count);
        }
        std::vector<sample> spectrum(d_size);
        std::vector<sample> correlation;
        for (size_t p = 0; p < d_frame.polarizations(); ++p) {
            const std::vector<sample> products = pilot_products(p, distance);
            const std::vector<float> weights = inverse_energies(products, count);
            std::vector<sample> known;
            d_fft.forward(known, products);
            for (size_t variant = 0; variant < d_variants; ++variant) {
                const std::vector<sample>& input = inputs[variant / 2];
                for (size_t bin = 0; bin < d_size; ++bin) {
                    spectrum[bin] =
                        known[bin] * (variant % 2 == 1
                                          ? input[(d_size - bin) & (d_size - 1)]
                                          : std::conj(input[bin]));
                }
                d_fft.inverse(correlation, spectrum);
                std::vector<float>& map = d_maps[d_variants * p + variant];
                for (size_t offset = 0; offset < d_length; ++offset) {
                    map[offset] += std::norm(correlation[offset]) * weights[offset];
                }
            }
        }
        d_terms += 1;
    }

    //! Whether each polarization has a path that more distances could not change.
    bool is_clear() const
    {
        constexpr double clear_ratio = 8; // to the threshold
        constexpr double fewest_terms = 2;
        std::array<float, 2> strongest{};
        for (size_t index = 0; d_terms >= fewest_terms && index < d_maps.size();
             ++index) {
            const std::vector<float>& map = d_maps[index];
            strongest[index / d_variants] = std::max(
                strongest[index / d_variants], *std::max_element(map.begin(), map.end()));
        }
        return std::min(strongest[0], strongest[d_frame.polarizations() - 1]) >
               clear_ratio * threshold_for(d_terms);
    }

    sent_paths peaks() const
    {
        const double threshold = threshold_for(d_terms);
        sent_paths paths;
        for (size_t index = 0; index < d_maps.size(); ++index) {
            const std::vector<float>& map = d_maps[index];
            for (size_t offset = 0; offset < d_length; ++offset) {
                if (map[offset] > threshold) {
                    paths[index / d_variants].push_back({ index / 2 % 2,
                                                          index % 2 == 1,
                                                          static_cast<int64_t>(offset),
                                                          map[offset] });
                }
            }
        }
        for (std::vector<pilot_path>& found : paths) {
            std::stable_sort(
                found.begin(), found.end(), [](const auto& a, const auto& b) {
                    return a.strength > b.strength;
                });
            found.resize(std::min(found.size(), most_paths));
            while (!found.empty() &&
                   found.back().strength < weakest_path * found[0].strength) {
                found.pop_back();
            }
        }
        return paths;
    }

    //! Where X and Y are not apart, all paths add up at one offset.
    std::vector<frame_layout> plain_layouts() const
    {
        const size_t paths = d_maps.size() / 2;
        const double threshold = threshold_for(static_cast<double>(paths) * d_terms);
        std::multimap<float, frame_layout, std::greater<>> best;
        for (const bool conjugated : { false, true }) {
            for (size_t offset = 0; offset < d_length; ++offset) {
                float sum = 0;
                for (size_t index = conjugated ? 1 : 0; index < d_maps.size();
                     index += 2) {
                    sum += d_maps[index][offset];
                }
                if (sum > threshold) {
                    const auto position = static_cast<int64_t>(offset);
                    best.emplace(sum,
                                 frame_layout{ { { conjugated, conjugated } },
                                               { position, position } });
                }
                if (best.size() > most_paths) {
                    best.erase(std::prev(best.end()));
                }
            }
        }
        std::vector<frame_layout> layouts;
        for (const auto& [strength, layout] : best) {
            if (strength > weakest_plain_layout * best.begin()->first) {
                layouts.push_back(layout);
            }
        }
        return layouts;
    }

private:
    //! This bounds the tail of a sum of exponential variables.
    double threshold_for(double terms) const
    {
        const double exponent =
            std::log(static_cast<double>(d_maps.size() * d_length)) + false_path_exponent;
        return terms + std::sqrt(2 * terms * exponent) + exponent;
    }

    //! The spectrum of the products, at unit variance and summed frame upon frame.
    std::vector<sample> folded_products(const sample* r, int64_t distance, size_t count)
    {
        std::vector<sample> products(count);
        std::complex<double> sum;
        double energy = 0;
        for (size_t k = 0; k < count; ++k) {
            products[k] = r[k + distance] * std::conj(r[k]);
            sum += products[k];
            energy += std::norm(products[k]);
        }
        const sample mean(sum / static_cast<double>(count));
        const auto gain =
            static_cast<float>(std::sqrt(static_cast<double>(count) / (energy + 1e-20)));
        std::vector<sample> folded(d_size);
        for (size_t k = 0; k < count; ++k) {
            folded[k % d_length] += gain * (products[k] - mean);
        }
        std::vector<sample> spectrum;
        d_fft.forward(spectrum, folded);
        return spectrum;
    }

    std::vector<sample> pilot_products(size_t polarization, int64_t distance) const
    {
        std::vector<sample> values(d_length);
        float peak = 0;
        for (size_t i = 0; i < d_frame.size(); ++i) {
            values[d_frame.positions()[i]] = d_frame.values()[i][polarization];
            peak = std::max(peak, std::abs(d_frame.values()[i][polarization]));
        }
        std::vector<sample> products(d_size);
        for (size_t k = 0; k < d_size; ++k) {
            products[k] = k < d_length ? values[(k + distance) % d_length] / peak *
                                             std::conj(values[k] / peak)
                                       : products[k - d_length];
        }
        return products;
    }

    //! One over the energy of `count` products from each offset on, or zero.
    std::vector<float> inverse_energies(const std::vector<sample>& products,
                                        size_t count) const
    {
        std::vector<double> running(2 * d_length + 1);
        for (size_t k = 0; k < 2 * d_length; ++k) {
            running[k + 1] =
                running[k] + std::norm(products[k < d_length ? k : k - d_length]);
        }
        const size_t frames = count / d_length;
        const size_t rest = count % d_length;
        // With less than this share of a frame's energy, rounding would pass for a peak.
        const double least = 1e-6 * running[d_length];
        std::vector<float> weights(d_length);
        for (size_t offset = 0; offset < d_length; ++offset) {
            const double energy = static_cast<double>(frames) * running[d_length] +
                                  running[offset + rest] - running[offset];
            weights[offset] = energy > least ? static_cast<float>(1 / energy) : 0;
        }
        return weights;
    }

    const pilot_frame& d_frame;
    size_t d_length;
    size_t d_n;
    size_t d_variants; // of the input and its conjugation
    size_t d_size = 1;
    double d_terms = 0;
    fourier_transform d_fft;
    std::vector<std::vector<float>> d_maps; // by sent polarization and variant
};

//! The difference of two positions in a frame, as the one nearest to zero.
int64_t lead_of(const pilot_frame& frame, int64_t position, int64_t other)
{
    return frame.wrapped(position - other + frame.length() / 2) - frame.length() / 2;
}

//! The lower, the fewer faults a layout assumes.
std::array<int64_t, 5> complexity_of(const frame_layout& layout)
{
    const input_wiring& wiring = layout.wiring;
    const int64_t sent_delay = layout.sent_delay();
    const auto flag = [](bool set) -> int64_t { return set ? 1 : 0; };
    return { std::abs(sent_delay) + std::abs(wiring.delay),
             4 * flag(wiring.conjugated[0] != wiring.conjugated[1]) +
                 2 * flag(layout.conjugated[1]) + flag(wiring.conjugated[0]),
             std::abs(wiring.delay),
             -sent_delay,
             wiring.delay };
}

// A delay or a conjugation between two paths may lie at either end of the fibre. A second
// path of X shows how a delay is shared between the ends.
std::vector<frame_layout> layouts_of(const pilot_frame& frame,
                                     const pilot_path& x,
                                     const pilot_path& y,
                                     const std::vector<pilot_path>& paths_of_x)
{
    const int64_t sign = x.input == 0 ? 1 : -1;
    std::vector<int64_t> delays{ 0, sign * lead_of(frame, x.offset, y.offset) };
    for (const pilot_path& other : paths_of_x) {
        if (other.input == y.input) {
            delays.push_back(sign * lead_of(frame, x.offset, other.offset));
        }
    }
    std::vector<frame_layout> layouts;
    for (const int64_t delay : delays) {
        for (const bool apart : { false, true }) {
            frame_layout layout;
            layout.wiring.delay = delay;
            layout.wiring.conjugated[x.input] = x.conjugated;
            layout.wiring.conjugated[y.input] = x.conjugated != apart;
            layout.conjugated[1] = y.conjugated != layout.wiring.conjugated[y.input];
            layout.offsets[0] = frame.wrapped(x.offset + (x.input == 1 ? delay : 0));
            const int64_t lead =
                lead_of(frame, y.offset + (y.input == 1 ? delay : 0), layout.offsets[0]);
            layout.offsets[1] = layout.offsets[0] + lead;
            if (std::abs(delay) <= greatest_xy_delay &&
                std::abs(lead) <= greatest_sent_delay) {
                layouts.push_back(layout);
            }
        }
    }
    return layouts;
}

} // namespace

std::vector<frame_layout> likely_layouts(const pilot_frame& frame, dual_in in, size_t n)
{
    path_maps maps(frame, n);
    for (const int64_t distance : best_distances(frame, n)) {
        maps.add(in, distance);
        if (maps.is_clear()) {
            break;
        }
    }
    const sent_paths paths = maps.peaks();
    std::multimap<float, frame_layout, std::greater<>> by_strength;
    for (const pilot_path& x : paths[0]) {
        for (const pilot_path& y : paths[1]) {
            if (x.input != y.input) {
                for (const frame_layout& layout : layouts_of(frame, x, y, paths[0])) {
                    by_strength.emplace(std::min(x.strength, y.strength), layout);
                }
            }
        }
    }
    std::vector<frame_layout> layouts = maps.plain_layouts();
    for (auto next = by_strength.begin();
         next != by_strength.end() && layouts.size() < most_layouts;
         ++next) {
        const frame_layout& layout = next->second;
        if (std::none_of(layouts.begin(), layouts.end(), [&](const frame_layout& other) {
                return other.offsets == layout.offsets &&
                       complexity_of(other) == complexity_of(layout);
            })) {
            layouts.push_back(layout);
        }
    }
    std::stable_sort(layouts.begin(), layouts.end(), [](const auto& a, const auto& b) {
        return complexity_of(a) < complexity_of(b);
    });
    return layouts;
}

} // namespace gr::poltrack::dsp
