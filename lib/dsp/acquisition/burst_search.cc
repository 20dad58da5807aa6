// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/acquisition/link_search.h"

#include "dsp/acquisition/fit_review.h"
#include "dsp/acquisition/front_end_search.h"
#include "dsp/acquisition/preamble_fit.h"
#include "dsp/modem/formats.h"

// The part of link_search that takes a short burst.
namespace gr::poltrack::dsp {
namespace {

// Radios that send bursts mostly have this roll-off. The taps take up any other.
constexpr double usual_burst_rolloff = 0.35;

// So few symbols can tell these formats apart.
constexpr std::array<const char*, 4> burst_formats{ "bpsk", "qpsk", "8psk", "16qam" };

// In nats. A fit to a burst gains so much by chance in each polarization, and its path of
// the phase so much more in each symbol.
constexpr double chance_gain_of_burst = 40;
constexpr double chance_gain_of_path = 0.15;

// In nats a symbol. A denser format, taken for noise about a coarser one, scores less.
constexpr double unrivalled_score = 0.7;

// Such a false fit also has this many times the noise that the spectrum shows, or more.
constexpr double unexplained_noise = 2.5;

// In symbols. So much of either end may be noise, as behind a squelch, and is not fitted
// if that leaves a block.
constexpr double burst_rim = 44;

} // namespace

void link_search::consider_burst(const link_solution* known)
{
    if ((!d_told.symbol_rate && known == nullptr) || (d_told.pilots && !d_told.format)) {
        return;
    }
    link_settings settings = known != nullptr
                                 ? known->design->settings
                                 : d_told.completed(0, usual_burst_rolloff, 0);
    settings.frequency_offset = d_told.frequency_offset;
    if (d_told.format) {
        try_burst(settings);
        if (!d_result.link || d_told.pilots || d_result.score > unrivalled_score) {
            return;
        }
    }
    const search_result as_told = d_result;
    for (const char* name : burst_formats) {
        settings.format = named_format(name);
        if (!d_told.format || d_told.format->name() != settings.format->name()) {
            try_burst(settings);
        }
    }
    if (d_told.format) {
        d_result = d_result.score > as_told.score + chance_gain_of_path ? search_result{}
                                                                        : as_told;
    }
}

// A burst may come from another transmitter, at an alias of the last one's carrier.
bool link_search::is_in_the_channel_of(const link_solution& known)
{
    constexpr double same_channel = 0.05; // symbol rates
    receiver_design design = *known.design;
    const double carrier =
        known.front_end.centre + known.equalizer.carrier.frequency / design.sps;
    design.settings.frequency_offset = carrier * design.settings.sample_rate;
    front_end_model found;
    centre_on_burst(design,
                    d_opening.samples(design.settings.wiring)
                        .part(0, static_cast<size_t>(shortest_stretch * design.sps)),
                    found);
    return !design.settings.front_end ||
           std::abs(found.centre - carrier) * design.sps < same_channel;
}

void link_search::try_burst(const link_settings& settings)
{
    link_solution link;
    link.design = design_of(settings);
    if (!link.design) {
        return;
    }
    const double sps = link.design->sps;
    const double length = static_cast<double>(d_opening.size()) / sps;
    if (d_told.pilots) {
        if (auto found = length > shortest_stretch
                             ? std::nullopt
                             : fit_preamble(link, d_opening, d_agenda)) {
            d_result = { search_progress::locked, std::move(found), 0 };
        }
        return;
    }
    const double rim = std::min(std::floor((length - equalizer_block) / 2), burst_rim);
    if (rim < 1 || length > shortest_stretch) {
        return;
    }
    link.window = d_opening.window(
        *link.design, static_cast<size_t>(length - 2 * rim), std::llround(rim * sps));
    if (link.window.symbols == 0) {
        return;
    }
    fitted_link fitted = fitter_of(link).fit_burst();
    const double score = fitted.contrast - chance_gain_of_path -
                         chance_gain_of_burst / static_cast<double>(link.window.symbols);

    if (!fitted.locked || score < std::max(d_result.score, 0.0)) {
        return;
    }
    if (score < unrivalled_score &&
        fitted.noise * snr_in(band_spectrum(d_opening.samples(), sps), fitted.link) >
            unexplained_noise) {
        return;
    }
    const fit_review verdict = review(fitted, !d_told.format, true);
    if (!verdict.objection.empty() || !verdict.better_format.empty()) {
        return;
    }

    // Over so few symbols, the leak's path holds more noise than movement.
    fitted.link.equalizer.moving_leak.reset();
    fitted.link.shift(-rim);
    skip_silence(fitted);
    d_result = {
        search_progress::locked, fitted.link, score, false, {}, verdict.warnings
    };
}

} // namespace gr::poltrack::dsp
