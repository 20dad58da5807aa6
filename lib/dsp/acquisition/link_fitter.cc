// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/acquisition/link_fitter.h"

#include "dsp/acquisition/blind_level.h"
#include "dsp/acquisition/front_end_fit.h"
#include "dsp/acquisition/front_end_search.h"

namespace gr::poltrack::dsp {

namespace {

dual_view window_of(const link_solution& link, const dual_view& samples)
{
    return samples.part(
        link.window.first,
        static_cast<size_t>(static_cast<double>(link.window.symbols) * link.design->sps));
}

} // namespace

link_fitter::link_fitter(link_solution link, opening& samples, agenda& work)
    : d_link(std::move(link)),
      d_design(*d_link.design),
      d_opening(samples),
      d_input{ window_of(d_link, samples.samples_with_tones(d_design.settings.wiring)),
               0 },
      d_without_tones(window_of(d_link, samples.samples(d_design.settings.wiring))),
      d_work(work),
      d_sampler(d_design)
{
}

dual_record link_fitter::record(const chirp& carrier)
{
    return record_through(d_link.front_end, carrier, sampler::part::signal, true);
}

dual_record link_fitter::record_through(const front_end_model& model,
                                        const chirp& carrier,
                                        sampler::part part,
                                        bool input)
{
    d_work.spend(d_input.samples.size(), work_of::sampled_sample);
    d_sampler.start(model, d_link.clock, carrier, 0, part);
    return d_sampler.record(
        input ? d_input : input_view{}, d_link.window.symbols, d_link.equalizer.delays);
}

dual_record
link_fitter::record_of_mirror(const equalizer_fit& fit, double distance, int64_t delay)
{
    d_work.spend(d_input.samples.size(), work_of::sampled_sample);
    d_sampler.start(d_link.front_end, d_link.clock, fit.carrier(), 0);
    return d_sampler.beside(distance, delay)
        .record(d_input, d_link.window.symbols, d_link.equalizer.delays);
}

// Where the mirror lies stays known. Its phase does not outlast a new fit of the carrier.
void link_fitter::restore_mirror(equalizer_fit& fit)
{
    if (const auto& known = d_link.equalizer.mirror) {
        fit.add_mirror(known->distance,
                       known->delay,
                       record_of_mirror(fit, known->distance, known->delay));
    }
}

double link_fitter::carrier_of(const equalizer_fit& fit) const
{
    return d_link.front_end.centre +
           fit.carrier().at(static_cast<double>(d_link.window.symbols) / 2) /
               d_design.sps;
}

std::vector<band> link_fitter::mirrors_of(const equalizer_fit& fit)
{
    const link_settings& used = d_design.settings;
    return used.front_end && used.correct_iq
               ? d_opening.mirrors(carrier_of(fit), used.wiring)
               : std::vector<band>{};
}

bool link_fitter::discover_mirror(equalizer_fit& fit)
{
    // In symbols. The mirror is sought so far from where the known dispersion puts it,
    // and for each symbol rate between the two as far again as the taps may undo.
    constexpr double least_reach = 4;
    const link_settings& used = d_design.settings;
    const double own = carrier_of(fit);
    for (const band& candidate : mirrors_of(fit)) {
        const double apart = used.unfolded(candidate.centre) - used.unfolded(own);
        const int64_t delay = std::llround(
            used.dispersion_ps_nm * edge_delay_a_ps_nm(used, apart * used.sample_rate));
        double distance = candidate.centre - own;
        dual_record samples = record_of_mirror(fit, distance, delay);
        if (const auto offset = offset_of_edges(samples.view(), used.rolloff)) {
            distance += *offset / d_design.sps;
            samples = record_of_mirror(fit, distance, delay);
        }
        const double spread =
            std::max(static_cast<double>(fit.taps().reach()) / 2, 2 * harmless_spread);
        const int64_t reach =
            std::llround(least_reach + spread * std::abs(apart) * d_design.sps);
        d_work.spend(d_link.window.symbols * static_cast<size_t>(2 * reach + 1),
                     work_of::mirror_lag);
        if (fit.has_image()) {
            fit.look_for_twin(samples, reach + image_canceller::greatest_reach);
        }
        if (const auto place = fit.look_for_mirror(samples, reach)) {
            distance += place->frequency / d_design.sps;
            const int64_t found =
                delay + std::llround(static_cast<double>(place->lag) * d_design.sps);
            fit.add_mirror(distance, found, record_of_mirror(fit, distance, found));
            return true;
        }
    }
    return false;
}

bool link_fitter::find_front_end(skew_range range)
{
    d_work.spend(d_input.samples.size(), work_of::tuned_sample);
    return search_front_end(d_design,
                            d_sampler,
                            d_without_tones,
                            d_link.window.symbols,
                            range,
                            d_link.front_end);
}

double link_fitter::find_clock()
{
    d_link.clock = {};
    d_link.equalizer.carrier = {};
    const clock_fit fit =
        fit_clock(band_edge_filter(2, d_design.settings.rolloff).measure(record().view()),
                  d_design.polarizations);
    d_link.clock = fit.clock;
    return fit.prominence;
}

// The matched filter hides a part of the edges that it is not centred on, so a step that
// is large has fallen short.
dual_record link_fitter::centred_record()
{
    constexpr int most_steps = 4;
    constexpr double harmless_offset = 0.01; // symbol rates
    chirp& carrier = d_link.equalizer.carrier;
    dual_record samples = record(carrier);
    for (int step = 0; step < most_steps && d_design.settings.front_end; ++step) {
        const auto offset = offset_of_edges(samples.view(), d_design.settings.rolloff);
        d_link.band_middle =
            offset ? std::optional(carrier.frequency + *offset) : std::nullopt;
        if (!(std::abs(offset.value_or(0)) > harmless_offset)) {
            break;
        }
        carrier.frequency += *offset;
        d_link.front_end.carrier =
            d_link.front_end.centre + carrier.frequency / d_design.sps;
        samples = record(carrier);
    }
    return samples;
}

// The band's edges give the carrier to within this many symbol rates. It is less than
// half of the quarter at which the fourth power repeats, so no alias can be taken for it.
double link_fitter::carrier_range() const
{
    return d_design.settings.front_end ? 0.1 : 0.5;
}

double link_fitter::known_carrier_range() const
{
    return d_design.settings.front_end ? 0.015 : 0.125;
}

bool link_fitter::find_pilots(equalizer_fit& fit)
{
    if (!d_pilot_tracker) {
        d_pilot_tracker.emplace(d_design.settings.format, d_design.polarizations);
    }
    d_work.spend(d_link.window.symbols, work_of::framed_symbol);
    return fit.find_pilots(*d_pilot_tracker);
}

fitted_link link_fitter::fit_blindly(const dual_record& samples, bool offset_known)
{
    d_link.equalizer.pilots.reset();
    equalizer_fit fit(d_design, samples, d_link.equalizer);
    fit.align();
    d_work.spend(d_link.window.symbols, work_of::fitted_symbol);
    if (!fit.find_carrier(offset_known ? known_carrier_range() : carrier_range(),
                          offset_known)) {
        return { d_link };
    }
    restore_mirror(fit);
    fit.converge();
    if (fit.promising() && fit.align()) {
        fit.converge();
    }
    return complete(fit);
}

fitted_link link_fitter::fit_burst()
{
    equalizer_solution& start = d_link.equalizer;
    d_link.front_end.inputs =
        inputs_with(d_design.settings.skews, d_design.settings.sample_rate);
    centre_on_burst(d_design, d_without_tones, d_link.front_end);
    start.image = image_canceller(d_design.densities.circular());
    start.taps = butterfly_taps(d_design.reach);
    find_timing();
    const dual_record samples = record();
    const separation separated =
        separate(d_design, samples, second_order_taps(d_design, samples, 0));
    start.taps = separated.taps;
    start.noise_levels.fill(separated.level);
    equalizer_fit fit(d_design, samples, start);
    if (!fit.find_carrier(std::min(carrier_range(), 0.5 / d_design.densities.harmonic()),
                          true)) {
        return { d_link };
    }
    fit.converge();
    const bool has_moments = fit.has_moments();
    fitted_link result = complete(fit);
    result.locked = result.locked && has_moments;
    // Nor do they show how the SOP moves.
    result.link.equalizer.pmd_drift.reset();
    return result;
}

// Once the symbols are equalized, they show the offset's alias and the delay between X
// and Y more surely, so the frame is found twice.
fitted_link link_fitter::fit_to_pilots(const dual_record& samples)
{
    d_link.equalizer.pilots.reset();
    equalizer_fit fit(d_design, samples, d_link.equalizer);
    if (!find_pilots(fit)) {
        return { d_link };
    }
    fit.converge();
    fit.align();
    if (!find_pilots(fit)) {
        return { d_link };
    }
    restore_mirror(fit);
    fit.converge();
    return complete(fit);
}

fitted_link link_fitter::refit()
{
    const dual_record samples = record(d_link.equalizer.carrier);
    return d_link.equalizer.pilots ? fit_to_pilots(samples) : fit_blindly(samples, true);
}

fitted_link link_fitter::complete(equalizer_fit& fit)
{
    // A step falls short while many decisions are wrong, so one that gains much is
    // repeated. Once none does, the errors show whether the link has more parts.
    constexpr int most_refinements = 10;
    constexpr double worthwhile_gain = 0.02; // nats, or about 0.1 dB
    constexpr double least_contrast = 1e-3;
    front_end_fit front(
        d_link, fit, [&](const front_end_model& model, sampler::part part, bool input) {
            return record_through(model, fit.carrier(), part, input);
        });
    // Among other carriers, only decisions show the receiver's image well. It must go
    // before the mirror is sought, as it has the same data.
    bool seeks_mirror = !fit.mirror() && !mirrors_of(fit).empty();
    bool gaining = fit.promising() ||
                   (d_design.settings.front_end &&
                    d_opening.opposite_level(d_design.settings) > 0) ||
                   seeks_mirror;
    std::optional<std::pair<link_solution, equalizer_fit>> before;
    for (int i = 0; i < most_refinements && d_design.settings.front_end; ++i) {
        before.emplace(d_link, fit);
        if (!gaining && seeks_mirror) {
            seeks_mirror = !fit.promising(); // Poor decisions may hide it.
            if (discover_mirror(fit)) {
                seeks_mirror = false;
                fit.converge();
                gaining = fit.promising();
                continue;
            }
        }
        if (!gaining && !front.discover()) {
            break;
        }
        front.refine();
        fit.replace_samples(record(fit.carrier()));
        if (const auto& mirror = fit.mirror()) {
            fit.replace_mirror_samples(
                record_of_mirror(fit, mirror->distance, mirror->delay));
        }
        fit.converge();
        const double gain = (fit.contrast() - before->second.contrast()) /
                            std::clamp(before->second.contrast(), least_contrast, 1.0);
        // Each step takes the data to be random, and may go astray where it is not.
        if (!(gain > -worthwhile_gain)) {
            d_work.spend(d_link.window.symbols * (fit.passes() - before->second.passes()),
                         work_of::fitted_symbol);
            d_link = std::move(before->first);
            return concluded_with_mirror(before->second, seeks_mirror);
        }
        gaining = fit.promising() && gain >= worthwhile_gain;
    }
    return concluded_with_mirror(fit, seeks_mirror);
}

// The mirror's image may be what kept the front end's steps from settling.
fitted_link link_fitter::concluded_with_mirror(equalizer_fit& fit, bool seeks_mirror)
{
    if (!seeks_mirror || !discover_mirror(fit)) {
        return concluded(fit);
    }
    fit.converge();
    return complete(fit);
}

fitted_link link_fitter::concluded(const equalizer_fit& fit)
{
    fitted_link result = result_of(fit, fit.locked());
    result.symbols = fit.payload();
    return result;
}

fitted_link link_fitter::result_of(const equalizer_fit& fit, bool locked)
{
    d_work.spend(d_link.window.symbols * fit.passes(), work_of::fitted_symbol);
    equalizer_solution solution = fit.solution();
    solution.delays = std::move(d_link.equalizer.delays);
    solution.run_in = std::max<int64_t>(
        solution.echoes.history(),
        std::llround(static_cast<double>(d_link.front_end.tile_span()) / d_design.sps));
    std::array<size_t, 2> stretch = fit.best_stretch();
    if (solution.run_in > 0 &&
        static_cast<int64_t>(stretch[0]) < solution.run_in + int64_t{ equalizer_block }) {
        stretch[0] = 0;
    }
    d_link.equalizer = std::move(solution);

    const bool finite = std::isfinite(
        fit.contrast() + d_link.equalizer.carrier.frequency + d_link.front_end.carrier);
    return finite ? fitted_link{ d_link,      locked,  fit.contrast(), dual_record(),
                                 fit.noise(), stretch, fit.distinct() }
                  : fitted_link{ d_link };
}

size_t link_fitter::resuming_symbols(const receiver_design& design)
{
    // The timing's error falls with the number of symbols times the roll-off.
    constexpr double enough = 130;
    const auto timing =
        static_cast<size_t>(std::clamp(enough / design.settings.rolloff, 1280.0, 6400.0));
    return design.settings.pilots
               ? std::max(timing, frame_search_length(*design.settings.pilots) / 2)
               : timing;
}

void link_fitter::find_timing()
{
    d_link.clock.timing = 0;
    if (d_design.settings.front_end) {
        const dual_record untimed = record(d_link.equalizer.carrier);
        d_link.clock.timing = timing_error(
            d_link.equalizer.taps,
            edge_correlation(
                band_edge_filter(2, d_design.settings.rolloff).measure(untimed.view())));
    }
}

fitted_link link_fitter::resume(known_part known)
{
    // With the offset known, so few symbols show the phase. If it changes by more than so
    // many radians over them, there is a new offset or the fit has slipped.
    constexpr size_t phase_symbols = 4 * equalizer_block;
    constexpr double greatest_phase_change = 0.6;

    find_timing();
    const equalizer_solution before = d_link.equalizer;
    d_link.equalizer.pilots.reset();
    if (known == known_part::offset) {
        d_link.window.symbols = phase_symbols;
    }
    const dual_record samples = record(before.carrier);
    if (known == known_part::filter) {
        d_work.spend(d_link.window.symbols, work_of::separated_symbol);
        d_link.equalizer.taps = separate(d_design, levelled(samples), before.taps).taps;
    }
    equalizer_fit fit(d_design, samples, d_link.equalizer);
    if (known == known_part::offset) {
        restore_mirror(fit);
        fit.find_phase();
    } else if (d_design.settings.pilots ? find_pilots(fit)
                                        : fit.find_carrier(known_carrier_range(), true)) {
        restore_mirror(fit);
        fit.converge(false);
    } else {
        return { d_link };
    }
    const bool holds = known == known_part::offset ? fit.shows_format() : fit.locked();
    fitted_link result =
        result_of(fit, holds && (d_design.settings.pilots || fit.has_moments()));
    equalizer_solution& after = result.link.equalizer;
    after.pmd_drift.reset();
    // So short a record would blur the transmitter's figures.
    if (after.mirror && known != known_part::filter) {
        after.mirror->moments = before.mirror->moments;
    }
    for (size_t p = 0; p < 2; ++p) {
        result.locked =
            result.locked && after.noise_levels[p] <= before.noise_levels[p] + 1;
    }
    if (known == known_part::offset) {
        // So short a record gives the offset less well than it was known.
        const double change = std::exchange(after.carrier, before.carrier).frequency -
                              before.carrier.frequency;
        result.locked = result.locked &&
                        2 * pi * std::abs(change) * phase_symbols < greatest_phase_change;
    } else if (result.locked) {
        result.symbols = fit.payload();
    }
    return result;
}

} // namespace gr::poltrack::dsp
