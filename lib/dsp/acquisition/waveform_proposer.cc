// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/acquisition/waveform_proposer.h"

#include "dsp/core/rounding.h"
#include "dsp/estimate/pattern_period.h"
#include "dsp/pilots/frame_acquisition.h"
#include "dsp/stages/rates.h"

namespace gr::poltrack::dsp {
namespace {

struct clock_round {
    double ratio; //!< of the symbol rate to the band's width
    double reach; //!< as a share of the longest fibre
};

// The ratio is near 1 for root-raised-cosine pulses, above it behind a narrow filter, and
// below it for return-to-zero pulses. A wide cut reaches 15 % to either side. Most links
// are short, and long ones carry steep pulses, so the costly reach is for the nearest
// ratios alone.
constexpr std::array<clock_round, 10> clock_rounds{ { { 1, short_reach },
                                                      { 1.3, short_reach },
                                                      { 0.77, short_reach },
                                                      { 1, 1 },
                                                      { 0.77, 1 },
                                                      { 1.7, short_reach },
                                                      { 0.6, short_reach },
                                                      { 0.46, short_reach },
                                                      { 2.2, short_reach },
                                                      { 1.3, 1 } } };

// Noise has this strength once in 1e12 cells.
constexpr double plain_strength = 38;

constexpr size_t longest_clock_search = 1U << 22U; // samples

// The price of each way in which the statistics can mislead.
constexpr double price_of_other_polarizations = 1.2;
constexpr double price_of_likely_wiring = 0.4;
constexpr double price_of_mirrored_wiring = 1.2;
constexpr double price_of_wrong_rate = 1;
constexpr double price_of_other_carrier = 1.8;
constexpr double price_of_other_clock = 2.2;
constexpr double price_of_unusual_pattern = 0.1; // of other than 2^n or 2^n - 1 symbols
constexpr double price_of_dispersion_error = 1.4;
constexpr double price_of_opposite_dispersion = 2.6;
constexpr double price_of_other_wiring = 3.2;
constexpr double price_of_coloured_symbols = 3;

} // namespace

struct waveform_proposer::wired_search {
    channel_wiring wiring;
    std::vector<band> bands;
    cyclic_spectrum clocks;
    std::vector<double> rates{}; // that have been proposed
};

waveform_proposer::waveform_proposer(const receiver_settings& told,
                                     opening& samples,
                                     const band_spectrum& spectrum,
                                     agenda& steps,
                                     taker take)
    : d_told(told),
      d_opening(samples),
      d_spectrum(spectrum),
      d_agenda(steps),
      d_take(std::move(take))
{
    if (told.polarizations || told.inputs == 1 || told.pilots || !told.tracked ||
        (told.format && !told.format->separable())) {
        d_polarizations = { told.presumed_polarizations() };
        return;
    }
    const double ratio = spectrum.weaker_polarization(
        spectrum.flat() ? band{ 0, 1 } : spectrum.bands(d_told.channel()).back());
    if (ratio > one_polarization) {
        d_polarizations.push_back(2);
    }
    if (ratio < two_polarizations || d_polarizations.empty()) {
        d_polarizations.push_back(1);
    }
}

bool waveform_proposer::may_be_miswired() const
{
    return d_told.inputs == 2 && !d_spectrum.real() && !d_spectrum.flat();
}

void waveform_proposer::begin()
{
    const double sps =
        d_told.sample_rate / d_told.symbol_rate.value_or(d_told.sample_rate);
    if (!d_told.front_end) {
        d_take(0, d_told.completed(0, usual_rolloff, 0));
        return;
    }
    if (d_told.symbol_rate ? at_symbol_rate(1, sps)
                           : !d_spectrum.real() && d_spectrum.flat()) {
        propose_symbols(0);
    } else if (!d_told.symbol_rate && !d_spectrum.real() &&
               is_white(d_opening.data_samples())) {
        propose_symbols(price_of_coloured_symbols);
    }
    // Channels with no valley between them look flat, and need a rate that was told.
    if (d_told.symbol_rate ? at_symbol_rate(1, sps) : d_spectrum.flat()) {
        return;
    }
    d_agenda.add(0, [=] { propose_waveforms({}); });
    // One polarization, or copies of one pattern, can also make the spectrum look
    // miswired.
    if (may_be_miswired()) {
        d_agenda.add(price_of_likely_wiring, [=] {
            if (const channel_wiring wiring = likeliest_wiring(d_opening.data_samples());
                !wiring.straight()) {
                propose_waveforms(wiring);
            }
        });
    }
}

// Pilots also show how the two inputs are wired to each other, which no matrix undoes.
void waveform_proposer::propose_symbols(double price)
{
    d_agenda.add(price, [=] {
        if (d_plain_clock) {
            return;
        }
        link_settings link = d_told.completed(
            d_told.symbol_rate.value_or(d_told.sample_rate), usual_rolloff, 0);
        link.polarizations = d_polarizations[0];
        if (d_told.pilots && d_told.format && link.polarizations == 2) {
            aided_tracker tracker(d_told.format, d_told.pilots->polarizations());
            const dual_view symbols =
                d_opening.data_samples().part(0, frame_search_length(*d_told.pilots));
            d_agenda.spend(symbols.size(), work_of::framed_symbol);
            if (const auto lock = acquire_frame(d_told.pilots, symbols, tracker)) {
                const input_wiring& wiring = lock->layout.wiring;
                link.wiring.conjugated[1] = wiring.conjugated[0] != wiring.conjugated[1];
                link.wiring.y_delay = wiring.delay;
            }
        }
        d_take(0, link);
    });
}

bool waveform_proposer::wholly_told() const
{
    return d_told.symbol_rate && d_told.rolloff && d_told.dispersion_ps_nm;
}

void waveform_proposer::propose_waveforms(const channel_wiring& wiring)
{
    if (wholly_told()) {
        link_settings link = d_told.completed(0, 0, 0);
        link.wiring = wiring;
        propose(link, std::nullopt, 0);
    }
    d_agenda.add(wholly_told() ? price_of_wrong_rate : 0,
                 [=] { look_for_clocks(wiring); });
}

void waveform_proposer::look_for_clocks(const channel_wiring& wiring)
{
    const dual_view data = d_opening.data_samples(wiring);
    const dual_view samples = data.part(0, std::min(data.size(), longest_clock_search));
    const double sps =
        d_told.sample_rate / d_told.symbol_rate.value_or(d_told.sample_rate);
    const band_spectrum spectrum =
        wiring.straight()
            ? d_spectrum
            : band_spectrum(samples, sps, d_opening.channel(d_told.channel(), wiring));
    d_agenda.spend(d_opening.take_work(), work_of::transformed_point);
    const auto search = std::make_shared<wired_search>(
        wired_search{ wiring,
                      spectrum.bands(d_told.channel()),
                      { samples, static_cast<size_t>(d_told.inputs), spectrum } });
    if (wholly_told()) {
        search->rates.push_back(1 / sps);
    }
    if (!d_told.symbol_rate) {
        for (const clock_estimate& clock :
             search->clocks.of_pattern(search->bands.back())) {
            propose_clock(*search, clock);
        }
    }
    d_agenda.spend(search->clocks.work(), work_of::transformed_point);
    d_agenda.add(search->rates.empty() || wholly_told() ? 0 : price_of_unusual_pattern,
                 [=] { take_round(search, 0); });
}

void waveform_proposer::take_round(const std::shared_ptr<wired_search>& search,
                                   size_t round)
{
    // Short pulses have harmonics and their aliases, which may be found first.
    constexpr double short_pulse_rolloff = 0.25;
    constexpr double harmonic_tolerance = 1e-3;
    const auto [ratio, reach] = clock_rounds[round];
    const bool told = d_told.symbol_rate.has_value();
    const auto known = told ? std::optional(told_rate_range) : std::nullopt;
    const double fibre =
        reach * std::max(greatest_dispersion,
                         1.2 * std::abs(d_told.dispersion_ps_nm.value_or(0)));
    const size_t work_before = search->clocks.work();
    std::vector<clock_estimate> clocks;
    const auto look =
        [&](double centre, double rate, double cut, std::optional<double> tolerance) {
            const double delay =
                fibre * edge_delay_a_ps_nm(d_told, rate * d_told.sample_rate);
            if (const auto clock =
                    search->clocks.find({ centre, rate, cut, delay, tolerance })) {
                clocks.push_back(*clock);
            }
        };
    for (const band& signal : search->bands) {
        const double rate =
            told ? *d_told.symbol_rate / d_told.sample_rate : ratio * signal.width;
        if (ratio == 1) {
            look(signal.centre, rate, narrow_cut, known);
        }
        if (ratio == 1 && clocks.empty() && d_spectrum.has_channel()) {
            look(signal.centre, rate, finest_cut, known);
        }
        if (ratio == 1 || !told) {
            look(signal.centre, rate, wide_cut, known);
        }
    }
    const auto stronger = [](const clock_estimate& a, const clock_estimate& b) {
        return a.strength > b.strength;
    };
    std::sort(clocks.begin(), clocks.end(), stronger);
    if (!told && !clocks.empty() && clocks[0].rolloff > short_pulse_rolloff) {
        const clock_estimate found = clocks[0];
        for (const double rate : { found.rate / 2, found.rate / 3, 1 - found.rate }) {
            if (rate < found.rate) {
                look(found.centre, rate, wide_cut, harmonic_tolerance);
            }
        }
        std::sort(clocks.begin(), clocks.end(), stronger);
    }
    d_agenda.spend(search->clocks.work() - work_before, work_of::transformed_point);

    bool found = false;
    for (const clock_estimate& clock : clocks) {
        found =
            (propose_clock(*search, clock) && clock.strength > plain_strength) || found;
    }
    if (round + 1 < clock_rounds.size()) {
        d_agenda.add(found ? price_of_other_clock : 0,
                     [=] { take_round(search, round + 1); });
    } else if (told && search->rates.empty()) {
        link_settings link = d_told.completed(0, usual_rolloff, 0);
        link.wiring = search->wiring;
        propose(link, std::nullopt, 0);
    }
}

bool waveform_proposer::propose_clock(wired_search& search, const clock_estimate& clock)
{
    const auto same = [&](double rate) {
        return std::abs(clock.rate / rate - 1) < clock_range / 2;
    };
    if (clock.rate * most_samples_a_symbol < 1 ||
        std::any_of(search.rates.begin(), search.rates.end(), same)) {
        return false;
    }
    search.rates.push_back(clock.rate);
    const double rate = rounded(clock.rate * d_told.sample_rate, 7);
    const double a_ps_nm = edge_delay_a_ps_nm(d_told, rate);
    const bool visible = std::abs(clock.delay) >
                         std::max(harmless_spread / clock.rate, 2 * clock.delay_error);
    const double dispersion =
        visible && std::abs(clock.delay) < 2 * greatest_dispersion * a_ps_nm
            ? std::round(clock.delay / a_ps_nm)
            : 0;
    link_settings link = d_told.completed(rate, rounded(clock.rolloff, 2), dispersion);
    link.wiring = search.wiring;
    if (clock.strength > std::max(plain_strength, d_greatest_strength)) {
        d_greatest_strength = clock.strength;
        d_plain_clock = link;
    }
    const bool doubtful = !d_told.dispersion_ps_nm &&
                          2 * clock.delay_error * clock.rate > harmless_spread &&
                          clock.delay_error < greatest_dispersion * a_ps_nm;
    propose(link,
            clock.centre * d_told.sample_rate,
            doubtful ? clock.delay_error / a_ps_nm : 0);
    return true;
}

// With the link come those that the statistics cannot rule out.
void waveform_proposer::propose(link_settings link,
                                std::optional<double> centre,
                                double dispersion_error)
{
    link.polarizations = d_polarizations[0];
    const auto take = [&](double price, const link_settings& base, const auto& change) {
        link_settings changed = base;
        change(changed);
        d_take(price, changed);
    };
    link_settings centred = link;
    if (centre && !d_told.frequency_offset) {
        centred.frequency_offset = std::remainder(*centre, d_told.sample_rate);
        d_take(price_of_other_carrier, link);
    }
    d_take(0, centred);
    if (d_polarizations.size() == 2) {
        take(price_of_other_polarizations, centred, [](link_settings& one) {
            one.polarizations = 1;
        });
    }
    for (const double errors : { 1.5, -1.5 }) {
        if (dispersion_error > 0) {
            take(price_of_dispersion_error, centred, [&](link_settings& other) {
                other.dispersion_ps_nm =
                    std::round(other.dispersion_ps_nm + errors * dispersion_error);
            });
        }
    }
    // A capture that is conjugated has the opposite dispersion.
    const bool dispersed = link.dispersion_ps_nm != 0;
    if (dispersed && link.wiring.straight()) {
        take(price_of_opposite_dispersion, link, [](link_settings& other) {
            other.dispersion_ps_nm *= -1;
        });
    } else if (dispersed) {
        take(price_of_mirrored_wiring, link, [](link_settings& other) {
            other.wiring = other.wiring.mirrored();
        });
    }
    for (const channel_wiring& wiring : distinct_wirings()) {
        if (!may_be_miswired() || !link.wiring.straight() || wiring.straight()) {
            continue;
        }
        take(price_of_other_wiring, link, [&](link_settings& other) {
            other.wiring = wiring;
        });
        if (dispersed) {
            take(price_of_other_wiring, link, [&](link_settings& other) {
                other.wiring = wiring.mirrored();
            });
        }
    }
}

} // namespace gr::poltrack::dsp
