// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/acquisition/opening.h"

#include "dsp/estimate/carrier_finder.h"

#include <utility>

namespace gr::poltrack::dsp {
namespace {

// The usual power is that of the strongest stretch of this many groups of samples, which
// a glitch is too short for.
constexpr size_t level_group = 256;
constexpr std::ptrdiff_t usual_groups = 8;

// A sample with this many times the usual power is left out.
constexpr double wild_power = 40;

// Between this power and its inverse, a level is left as it is.
constexpr double greatest_plain_power = 1e12;

// A stream takes amplitudes from 1e-12 to 1e12, so these powers lose next to no sample.
constexpr double least_power = 1e-21;
constexpr double greatest_power = 1e23;

} // namespace

opening::opening(const dual_view& samples,
                 const receiver_options& options,
                 bool continued)
    : d_samples(samples),
      d_options(options),
      d_continued(continued),
      d_data{ 0, samples.size() }
{
    const int64_t inputs = options.inputs;
    const size_t whole_size = samples.before() + samples.size() + samples.after();
    const dual_in whole =
        samples.read(-static_cast<int64_t>(samples.before()), whole_size);
    const auto energy_at = [&](size_t k) {
        const auto square = [](float value) { return double{ value } * value; };
        return square(whole.x[k].real()) + square(whole.x[k].imag()) +
               square(whole.y[k].real()) + square(whole.y[k].imag());
    };
    // A burst's margins would outweigh it.
    std::vector<double> powers(size() / level_group + 1);
    double peak = 0;
    for (size_t k = 0; k < whole_size; ++k) {
        const double energy = energy_at(k);
        if (k >= samples.before() && k - samples.before() < size()) {
            powers[(k - samples.before()) / level_group] += energy / level_group;
        }
        peak = std::max(peak, energy);
    }
    const auto sounding = std::count_if(
        powers.begin(), powers.end(), [](double power) { return power > 0; });
    const auto usual = powers.begin() + std::min(usual_groups, sounding / 2);
    std::nth_element(powers.begin(), usual, powers.end(), std::greater<>());
    d_out_of_range = *usual > 0 && (*usual < least_power || *usual > greatest_power);
    if (*usual > 0 && std::abs(std::log(*usual)) > std::log(greatest_plain_power)) {
        d_gain = 1 / std::sqrt(*usual);
    }
    if (d_gain != 1 || peak > wild_power * *usual || inputs == 1) {
        d_conditioned = dual_record(whole_size);
        const dual_out out = d_conditioned.data();
        for (size_t k = 0; k < whole_size; ++k) {
            const double gain = energy_at(k) > wild_power * *usual ? 0 : d_gain;
            out.x[k] = sample(gain * std::complex<double>(whole.x[k]));
            out.y[k] = inputs == 1 ? 0 : sample(gain * std::complex<double>(whole.y[k]));
        }
        d_samples = view_of(d_conditioned);
    }
}

dual_view opening::view_of(const dual_record& whole) const
{
    return whole.view().part(static_cast<int64_t>(d_samples.before()), d_samples.size());
}

void opening::look_for_tones()
{
    if (!std::exchange(d_without_tones, true)) {
        d_wired.clear();
        // One fit cannot suit both sides of a tone's start or end.
        d_samples = d_samples.part(
            0, steady_length(find_lines(d_samples, tone_bins(size())), d_samples));
        d_data = { 0, size() };
    }
}

opening::wired_copy& opening::wired(const channel_wiring& wiring)
{
    for (wired_copy& copy : d_wired) {
        if (copy.wiring.key() == wiring.key()) {
            return copy;
        }
    }
    wired_copy& copy = d_wired.emplace_back(wired_copy{ wiring, d_samples, d_samples });
    const auto copy_into = [&](dual_record& whole) {
        whole = dual_record(d_samples.before() + size() + d_samples.after());
        wiring.copy(d_samples,
                    -static_cast<int64_t>(d_samples.before()),
                    whole.size(),
                    whole.data());
        return view_of(whole);
    };
    if (!wiring.straight()) {
        copy.raw = copy.clean = copy_into(copy.raw_copy);
    }
    const std::vector<double> lines =
        d_without_tones ? find_lines(copy.raw, tone_bins(size())) : std::vector<double>{};
    if (!lines.empty()) {
        copy.clean = copy_into(copy.clean_copy);
        copy.tones =
            remove_tones(lines, copy.clean_copy.data() + d_samples.before(), size());
    }
    return copy;
}

const std::vector<carrier_band>& opening::carriers(const channel_wiring& wiring)
{
    wired_copy& copy = wired(wiring);
    if (!copy.carriers) {
        const carrier_survey survey =
            d_options.fold || !d_options.front_end
                ? carrier_survey{}
                : find_carriers(copy.clean,
                                static_cast<size_t>(d_options.inputs),
                                longest_fibre_delay(d_options));
        copy.carriers = survey.carriers;
        d_work += survey.work;
    }
    return *copy.carriers;
}

std::optional<band> opening::channel(std::optional<double> near,
                                     const channel_wiring& wiring)
{
    if (d_options.fold) {
        return d_options.fold->wanted;
    }
    const std::vector<carrier_band>& all = carriers(wiring);
    const auto index = all.size() > 1 ? chosen_carrier(all, near) : std::nullopt;
    return index ? std::optional<band>(all[*index]) : std::nullopt;
}

double opening::opposite_level(const link_settings& link)
{
    if (d_options.fold) {
        return d_options.fold->opposite_level;
    }
    const std::vector<carrier_band>& all = carriers(link.wiring);
    const auto index = chosen_carrier(
        all,
        link.frequency_offset ? std::optional(*link.frequency_offset / link.sample_rate)
                              : std::nullopt);
    return index ? dsp::opposite_level(all, *index) : 0;
}

std::vector<band> opening::mirrors(double frequency, const channel_wiring& wiring)
{
    return d_options.fold ? d_options.fold->mirrors
                          : mirrors_of(carriers(wiring), frequency);
}

const data_stretch& opening::find_data(double sps)
{
    return d_data = dsp::find_data(
               samples(), sps, static_cast<size_t>(shortest_stretch * sps));
}

dual_view opening::data_samples(const channel_wiring& wiring)
{
    return samples(wiring).part(static_cast<int64_t>(d_data.first),
                                d_data.end - d_data.first);
}

record_window
opening::window(const receiver_design& design, size_t symbols, int64_t first) const
{
    const int64_t spread = std::llround(design.lost_at_edge() * design.sps);
    const auto start = static_cast<int64_t>(d_data.first);
    const auto history =
        static_cast<int64_t>(d_continued && start == 0 ? d_samples.before() : 0);
    first = std::max(first, start + std::max<int64_t>(spread - history, 0));
    // Samples that come on the symbol clock already must keep their pairs.
    first -= design.settings.front_end || design.symbols_only() ? 0 : first % 2;
    const double available =
        static_cast<double>(static_cast<int64_t>(d_data.end) - spread - first) /
        design.sps;
    symbols = std::min(symbols, static_cast<size_t>(std::max(available, 0.0)));
    return { first, symbols / equalizer_block * equalizer_block };
}

} // namespace gr::poltrack::dsp
