// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/acquisition/link_fitter.h"

#include "dsp/acquisition/front_end_search.h"

namespace gr::poltrack::dsp {

link_fitter::link_fitter(link_solution link, const dual_view& opening, agenda& work)
    : d_link(std::move(link)),
      d_design(*d_link.design),
      d_input{ opening.part(
                   d_link.window.first,
                   static_cast<size_t>(static_cast<double>(d_link.window.symbols) *
                                       d_design.sps)),
               0 },
      d_work(work),
      d_sampler(d_design)
{
}

dual_record link_fitter::record(double offset, sampler::part part)
{
    d_work.spend(d_input.samples.size(), work_of::sampled_sample);
    d_sampler.start(d_link.front_end, d_link.clock, offset, 0, part);
    return d_sampler.record(d_input, d_link.window.symbols);
}

bool link_fitter::find_front_end(bool whole_symbols)
{
    d_work.spend(d_input.samples.size(), work_of::tuned_sample);
    return search_front_end(d_design,
                            d_sampler,
                            d_input.samples,
                            d_link.window.symbols,
                            whole_symbols,
                            d_link.front_end);
}

double link_fitter::find_clock()
{
    d_link.clock = {};
    const clock_fit fit =
        fit_clock(band_edge_filter(2, d_design.settings.rolloff).measure(record().view()),
                  d_design.polarizations);
    d_link.clock = fit.clock;
    return fit.prominence;
}

// The spectrum gives the carrier to within this many symbol rates. It is far less than
// the quarter at which the fourth power would repeat, so no alias can be taken for the
// carrier.
double link_fitter::carrier_range() const
{
    return d_design.settings.front_end ? 0.06 : 0.5;
}

// What a DC offset of the signal's own size on each input becomes.
dual_record link_fitter::record_of_dc(double offset)
{
    front_end_model model = d_link.front_end;
    for (input_correction& input : model.inputs) {
        input.dc = static_cast<float>(-1 / input.gain);
    }
    d_sampler.start(model, d_link.clock, offset, 0);
    return d_sampler.record({}, d_link.window.symbols);
}

// The decisions show what is left of the receiver's DC and image, and of the clock's
// drift.
void link_fitter::refine_front_end(equalizer_fit& fit)
{
    std::vector<dual_record> records;
    records.push_back(record_of_dc(fit.offset()));
    records.push_back(record(fit.offset(), sampler::part::image));
    records.push_back(record(fit.offset(), sampler::part::image_slope));
    const std::array<complex_vector, 2> factors = fit.regress(records);
    // At rest, BPSK is its own image, and the fit would only take the noise out of Q.
    constexpr double fewest_cycles = 2;
    const double cycles =
        std::abs(d_link.front_end.centre * d_design.sps + fit.offset()) *
        static_cast<double>(d_link.window.symbols);
    const bool shows_image = d_design.densities.circular() || cycles > fewest_cycles;
    for (size_t p = 0; p < d_design.inputs; ++p) {
        input_correction& input = d_link.front_end.inputs[p];
        input.dc -= sample(factors[p][0] / input.gain);
        if (!input.real && shows_image) {
            const std::complex<double> image = factors[p][1];
            const std::complex<double> slope = factors[p][2];
            const double gain = 1 - 2 * image.real();
            input.balance = { gain * input.balance.from_q,
                              gain * input.balance.from_i + 2 * image.imag() };
            input.add_skew(-2 * slope.real() * d_design.sps);
            input.from_i_slope += 2 * slope.imag() * d_design.sps;
        }
    }
    // The regression holds only while the timing is off by a fraction of a symbol.
    const double most = 0.5 / static_cast<double>(d_link.window.symbols);
    const double drift = std::clamp(fit.timing_drift(), -most, most);
    d_link.clock.drift += drift;
    d_link.clock.timing -= drift * static_cast<double>(d_link.window.symbols) / 2;
    d_link.front_end.carrier = d_link.front_end.centre + fit.offset() / d_design.sps;
    fit.replace_samples(record(fit.offset()));
}

bool link_fitter::find_pilots(equalizer_fit& fit)
{
    if (!d_pilot_tracker) {
        d_pilot_tracker.emplace(d_design.settings.format);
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
    if (!fit.find_carrier(carrier_range() / (offset_known ? 4 : 1))) {
        return { d_link };
    }
    fit.converge();
    if (fit.promising() && fit.align()) {
        fit.converge();
    }
    return complete(fit);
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
    fit.converge();
    return complete(fit);
}

fitted_link link_fitter::refit()
{
    const dual_record samples = record(d_link.equalizer.offset);
    return d_link.equalizer.pilots ? fit_to_pilots(samples) : fit_blindly(samples, true);
}

fitted_link link_fitter::complete(equalizer_fit& fit)
{
    // A step falls short while many decisions are wrong, so one that gains much is
    // repeated.
    constexpr int most_refinements = 4;
    constexpr double worthwhile_gain = 0.02; // nats, or about 0.1 dB
    for (int i = 0;
         i < most_refinements && d_design.settings.front_end && fit.promising();
         ++i) {
        const double before = fit.contrast();
        refine_front_end(fit);
        fit.converge();
        if (fit.contrast() - before < worthwhile_gain * std::min(before, 1.0)) {
            break;
        }
    }
    fitted_link result = result_of(fit, fit.locked());
    result.symbols = fit.payload();
    return result;
}

fitted_link link_fitter::result_of(const equalizer_fit& fit, bool locked)
{
    d_work.spend(d_link.window.symbols * fit.passes(), work_of::fitted_symbol);
    d_link.equalizer = fit.solution();
    const bool finite = std::isfinite(fit.contrast() + d_link.equalizer.offset +
                                      d_link.front_end.carrier);
    return finite ? fitted_link{ d_link,        locked,      fit.contrast(),
                                 dual_record(), fit.noise(), fit.best_stretch() }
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
        const dual_record untimed = record(d_link.equalizer.offset);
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
    const dual_record samples = record(before.offset);
    if (known == known_part::filter) {
        d_work.spend(d_link.window.symbols, work_of::separated_symbol);
        d_link.equalizer.taps = separate(d_design, samples, before.taps).taps;
    }
    equalizer_fit fit(d_design, samples, d_link.equalizer);
    if (known == known_part::offset) {
        fit.find_phase();
    } else if (d_design.settings.pilots ? find_pilots(fit)
                                        : fit.find_carrier(carrier_range() / 4)) {
        fit.converge(false);
    } else {
        return { d_link };
    }
    const bool holds = known == known_part::offset ? fit.shows_format() : fit.locked();
    fitted_link result =
        result_of(fit, holds && (d_design.settings.pilots || fit.has_moments()));
    equalizer_solution& after = result.link.equalizer;
    after.pmd_drift.reset();
    for (size_t p = 0; p < 2; ++p) {
        result.locked =
            result.locked && after.noise_levels[p] <= before.noise_levels[p] + 1;
    }
    if (known == known_part::offset) {
        // So short a record gives the offset less well than it was known.
        const double change = std::exchange(after.offset, before.offset) - before.offset;
        result.locked = result.locked &&
                        2 * pi * std::abs(change) * phase_symbols < greatest_phase_change;
    } else if (result.locked) {
        result.symbols = fit.payload();
    }
    return result;
}

} // namespace gr::poltrack::dsp
