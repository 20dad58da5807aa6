// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/acquisition/search.h"

#include "dsp/acquisition/diagnosis.h"
#include "dsp/acquisition/waveform_proposer.h"
#include "dsp/stages/rates.h"

namespace gr::poltrack::dsp {
namespace {

// In samples. The first shows the spectrum of a signal whose rate is not known, and the
// second bounds the memory for a narrow one.
constexpr size_t untold_opening = 1U << 17U;
constexpr size_t longest_untold_opening = 1U << 22U;

// Under a bound on the latency, the opening has so many symbols at first, and twice as
// many if the format is open. While the rate is not known it has so many samples.
constexpr double prompt_opening = 1300;
constexpr size_t prompt_untold_opening = 1U << 13U;

// The spectrum needs this many samples.
constexpr size_t fewest_samples = 512;

// Data that begins this many symbols into the opening gets an opening of its own.
constexpr double late_start = 480;

//! Samples a symbol as the band's width suggests them, or 1 where there is no band.
double apparent_sps(const receiver_settings& told, const band_spectrum& spectrum)
{
    double width = 1;
    for (const band& signal :
         spectrum.flat() ? std::vector<band>{} : spectrum.bands(told.channel())) {
        width = std::min(width, signal.width);
    }
    return std::min(1 / width, most_samples_a_symbol);
}

//! The symbols of an opening, without those that dispersion spreads beyond its ends.
double opening_symbols(const receiver_settings& told)
{
    const size_t for_pilots = told.pilots ? frame_search_length(*told.pilots) : 0;
    return static_cast<double>(std::max(most_fitted_symbols, for_pilots)) + late_start;
}

double first_opening_symbols(const receiver_settings& told)
{
    return told.max_latency ? prompt_opening * (told.format ? 1 : 2)
                            : opening_symbols(told);
}

class search_run
{
public:
    explicit search_run(const search_request& request)
        : d_request(request),
          d_told(request.told),
          d_opening(request.samples, d_told, request.continued),
          d_agenda(request.budget),
          d_links(d_told, d_opening, d_agenda, trial())
    {
    }

    finding run()
    {
        if (d_request.kind == opening_kind::burst && d_request.final) {
            d_links.consider_burst(d_request.known);
            if (d_links.result().progress == search_progress::locked) {
                return conclude_with_lock(
                    doubt_about_burst(d_told, *d_links.result().link->design));
            }
        }
        if (d_opening.size() < fewest_samples) {
            return too_short();
        }
        if (d_request.known != nullptr && !d_request.known->front_end.tones.empty()) {
            d_opening.look_for_tones();
        }
        if (may_resume()) {
            const link_solution known = at_level(*d_request.known, d_opening.gain());
            d_links.resume(known, !d_request.continued);
            d_agenda.run();
            if (d_links.result().progress == search_progress::locked) {
                return conclude("");
            }
        }
        // What lies between two pulses of interference may be the signal.
        if (d_request.kind == opening_kind::pause &&
            (d_request.budget < least_search_budget ||
             band_spectrum(d_opening.samples()).flat())) {
            finding found = conclude("");
            found.progress = search_progress::no_signal;
            return found;
        }
        if (d_request.budget < least_search_budget) {
            finding found = conclude("earlier failures have used up the work for "
                                     "searches, and the next must wait");
            found.progress = search_progress::postponed;
            return found;
        }
        return from_nothing();
    }

private:
    static link_solution at_level(link_solution link, double factor)
    {
        link.front_end.rescale(factor);
        return link;
    }

    trial_run trial()
    {
        return [this](const link_solution& link, size_t symbols) {
            return d_request.trial(at_level(link, 1 / d_opening.gain()), symbols);
        };
    }

    //! A short burst's link lacks all that so few symbols could not show.
    bool may_resume()
    {
        const link_solution* known = d_request.known;
        return known != nullptr &&
               known->equalizer.fitted_symbols >= fewest_fitted_symbols &&
               !starts_late(known->design->sps) &&
               (d_request.kind != opening_kind::burst ||
                d_links.is_in_the_channel_of(*known));
    }

    bool starts_late(double sps)
    {
        const data_stretch& data = d_opening.find_data(sps);
        return static_cast<double>(data.first) >= late_start * sps ||
               data.first == data.end;
    }

    finding conclude(std::string cause)
    {
        finding found{ d_links.result(),
                       std::move(cause),
                       d_agenda.work() + d_diagnosis_work };
        if (found.link) {
            found.link->front_end.rescale(1 / d_opening.gain());
        }
        return found;
    }

    finding conclude_with_lock(const std::optional<std::string>& doubt)
    {
        finding found = conclude("");
        for (const auto& warning : { doubt, doubt_about_latency(*found.link) }) {
            if (warning) {
                found.warnings.push_back(*warning);
            }
        }
        return found;
    }

    std::optional<band> channel_of(const receiver_settings& told)
    {
        const auto channel = d_opening.channel(told.channel());
        d_agenda.spend(d_opening.take_work(), work_of::transformed_point);
        return channel;
    }

    //! A lock shows that all within its band is one carrier.
    size_t carriers_about(const link_solution& link)
    {
        const auto& all = d_opening.carriers(link.design->settings.wiring);
        const auto is_another = [&](const band& one) {
            return std::abs(std::remainder(one.centre - link.front_end.carrier, 1.0)) *
                       link.design->sps >
                   0.5;
        };
        return 1 + static_cast<size_t>(std::count_if(all.begin(), all.end(), is_another));
    }

    finding too_short()
    {
        finding found =
            conclude("the signal has too few symbols: a search needs " +
                     std::to_string(fewest_fitted_symbols) + ", and more near the noise");
        found.later = d_opening.data().end;
        return found;
    }

    finding from_nothing()
    {
        d_opening.look_for_tones();
        const size_t held = d_request.samples.size();
        const double told_sps =
            d_told.sample_rate / d_told.symbol_rate.value_or(d_told.sample_rate);
        const std::optional<band> channel = channel_of(d_told);

        const double sps = d_told.symbol_rate ? told_sps
                           : channel
                               ? std::min(1 / channel->width, most_samples_a_symbol)
                               : apparent_sps(d_told, band_spectrum(d_opening.samples()));
        const size_t wanted =
            std::min(static_cast<size_t>(first_opening_symbols(d_told) * sps),
                     longest_untold_opening);
        d_agenda.spend(std::min(d_opening.size(), untold_opening),
                       work_of::surveyed_sample);
        if (starts_late(sps) || d_opening.out_of_range()) {
            finding found =
                conclude("there is no signal: only silence, a tone that outweighs all "
                         "else, or an amplitude that is not from 1e-10 to 1e11");
            found.progress = search_progress::no_signal;
            found.later =
                d_opening.out_of_range() ? d_opening.size() : d_opening.data().first;
            return found;
        }
        if (!d_told.symbol_rate && !d_request.final && wanted > held + held / 4) {
            finding found = conclude("");
            found.wanted = wanted;
            return found;
        }
        const dual_view data = d_opening.data_samples();
        if (static_cast<double>(data.size()) < fewest_fitted_symbols * told_sps) {
            return too_short();
        }
        const band_spectrum spectrum(data, told_sps, channel);
        const channel_faults channels =
            d_told.front_end ? check_channels(data) : channel_faults{};
        const auto clock = explore(d_told, d_links, d_agenda, spectrum);
        const search_result& result = d_links.result();

        const size_t carriers = result.progress == search_progress::locked
                                    ? carriers_about(*result.link)
                                    : d_opening.carriers().size();

        // A short opening waits for as much again, unless it has no signal or a plain
        // lock. Among other carriers, only a full one shows them all and the mirror.
        const size_t full = std::min(static_cast<size_t>(opening_symbols(d_told) * sps),
                                     longest_untold_opening);
        if (d_told.max_latency && !d_request.final && held + held / 4 < full &&
            (!spectrum.flat() || sps == 1) &&
            !(result.progress == search_progress::locked && result.score > 0 &&
              !result.provisional && result.warnings.empty() && carriers == 1)) {
            finding found = conclude("");
            found.wanted = std::min(2 * held, full);
            return found;
        }
        // A circular format can lock on three channels of four, but then says nothing of
        // the link.
        if (result.progress == search_progress::locked &&
            !(channels.dead && result.link->design->densities.circular())) {
            finding found = conclude_with_lock(doubt_about_carrier(*result.link));
            found.carriers = carriers;
            for (std::string& warning : doubts_about(channels, *result.link->design)) {
                found.warnings.push_back(std::move(warning));
            }
            return found;
        }
        diagnosis_facts facts{ d_told, spectrum, channels, result, clock };
        facts.cut_short = d_agenda.spent() && d_request.budget < thorough_budget;
        if (!channels.dead && !channels.copies && !spectrum.flat()) {
            look_untold(facts);
        }
        finding found = conclude(likely_cause(facts));
        found.carriers = spectrum.flat() ? 0 : carriers;
        if (d_request.kind == opening_kind::burst && d_request.final &&
            !d_told.symbol_rate && !clock) {
            found.cause =
                "there is a burst, but no symbol clock was found in it: one of under " +
                std::to_string(fewest_fitted_symbols) + " symbols needs symbol_rate";
        }
        found.progress = channels.dead
                             ? search_progress::no_clock
                             : std::max(found.progress, search_progress::no_clock);
        return found;
    }

    //! Returns the plainest clock that it saw.
    std::optional<link_settings> explore(const receiver_settings& told,
                                         link_search& links,
                                         agenda& steps,
                                         const band_spectrum& spectrum)
    {
        waveform_proposer waveforms(told,
                                    d_opening,
                                    spectrum,
                                    steps,
                                    [&](double price, const link_settings& waveform) {
                                        links.consider(price, waveform, spectrum);
                                    });
        waveforms.begin();
        steps.run();
        steps.clear();
        return waveforms.plain_clock();
    }

    void look_untold(diagnosis_facts& facts)
    {
        const bool anything_told = d_told.format || d_told.symbol_rate ||
                                   d_told.rolloff || d_told.dispersion_ps_nm ||
                                   d_told.frequency_offset ||
                                   (d_told.polarizations && d_told.inputs == 2);
        if (!anything_told || !d_told.front_end || d_request.diagnosis_budget <= 0) {
            return;
        }
        const receiver_settings untold{ d_told.options() };
        agenda steps(d_request.diagnosis_budget);
        link_search links(untold, d_opening, steps, trial());
        facts.untold =
            explore(untold,
                    links,
                    steps,
                    band_spectrum(d_opening.data_samples(), 1, channel_of(untold)));
        facts.untold_locks = links.result().progress == search_progress::locked;
        if (facts.untold_locks) {
            facts.untold = links.result().link->design->settings;
        }
        d_diagnosis_work = steps.work();
    }

    const search_request& d_request;
    const receiver_settings& d_told;
    opening d_opening;
    agenda d_agenda;
    link_search d_links;
    double d_diagnosis_work = 0;
};

} // namespace

size_t opening_length(const receiver_settings& told)
{
    if (!told.symbol_rate) {
        return told.max_latency
                   ? prompt_untold_opening
                   : std::max(untold_opening, static_cast<size_t>(opening_symbols(told)));
    }
    const double sps =
        std::clamp(told.sample_rate / *told.symbol_rate, 1.0, most_samples_a_symbol);
    const double spread = 2 * std::abs(told.dispersion_ps_nm.value_or(0)) *
                          edge_delay_a_ps_nm(told, told.sample_rate / sps);
    return static_cast<size_t>(first_opening_symbols(told) * sps + spread);
}

finding search(const search_request& request) { return search_run(request).run(); }

} // namespace gr::poltrack::dsp
