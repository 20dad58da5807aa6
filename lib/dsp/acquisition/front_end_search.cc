// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/acquisition/front_end_search.h"

#include "dsp/acquisition/receiver_settings.h"
#include "dsp/estimate/band_spectrum.h"
#include "dsp/estimate/skew.h"
#include "dsp/estimate/spectrum.h"

namespace gr::poltrack::dsp {
namespace {

void set_levels(const receiver_design& design,
                const std::array<iq_moments, 2>& moments,
                front_end_model& model)
{
    const double both = moments[0].power() + moments[1].power();
    for (size_t p = 0; p < design.inputs; ++p) {
        input_correction& input = model.inputs[p];
        input.dc = moments[p].dc();
        // One polarization is combined best with the inputs' noise as it is.
        const double power = design.polarizations == 2 ? moments[p].power() : both;
        input.gain = power > 0 ? 1 / std::sqrt(power) : 1;
        input.real = moments[p].values[3] <= 1e-4 * moments[p].values[2];
        // The imbalance of BPSK may be its own. The quadrature error waits for the skew.
        input.balance = {};
        if (design.densities.circular() && !moments[p].degenerate()) {
            input.balance.from_q = std::sqrt(moments[p].values[2] / moments[p].values[3]);
        }
    }
}

void measure(power_spectrum& spectrum,
             const receiver_design& design,
             const dual_view& samples,
             const front_end_model& model)
{
    const input_correction& x = model.inputs[0];
    const input_correction& y = model.inputs[design.inputs - 1];
    spectrum.correct({ x.dc, y.dc },
                     { x.skews[1] - x.skews[0], y.skews[1] - y.skews[0] });
    spectrum.measure(samples);
}

void set_centre(const receiver_design& design,
                const power_spectrum& spectrum,
                front_end_model& model)
{
    const bool real = model.inputs[0].real && model.inputs[design.inputs - 1].real;
    const link_settings& told = design.settings;
    model.centre = model.carrier =
        (told.frequency_offset
             ? spectrum.centre_near(*told.frequency_offset / told.symbol_rate,
                                    told_offset_range)
             : spectrum.centre(real)) /
        design.sps;
}

//! What is left of the skews, in symbols. With `coarse`, a large one comes to half a
//! symbol only.
iq_skews skews_left(const receiver_design& design,
                    sampler& front,
                    const dual_view& samples,
                    size_t symbols,
                    const front_end_model& model,
                    const iq_skews& found,
                    bool coarse)
{
    front_end_model toneless = model;
    toneless.tones.clear();
    const auto record = [&](sampler::part part) {
        front.start(toneless, {}, {}, 0, part);
        return front.record({ samples, 0 }, symbols);
    };
    const dual_record in_phase = record(sampler::part::in_phase);
    const dual_record quadrature = record(sampler::part::quadrature);
    const double centre = design.settings.unfolded(model.centre) * design.sps;
    if (coarse) {
        const iq_skews skews = coarse_skews(in_phase.view(), quadrature.view(), centre);
        if (skews != iq_skews{}) {
            return skews;
        }
    }
    const band_edge_filter filter(2, design.settings.rolloff);
    const auto of_i = filter.measure(in_phase.view());
    const auto of_q = filter.measure(quadrature.view());
    auto of_both = of_i;
    for (size_t k = 0; k < of_both.size(); ++k) {
        for (size_t p = 0; p < 2; ++p) {
            of_both[k].upper[p] += of_q[k].upper[p];
            of_both[k].lower[p] += of_q[k].lower[p];
        }
    }
    return fine_skews(of_i,
                      of_q,
                      centre,
                      fit_clock(of_both, design.polarizations).clock.drift,
                      { -found[0], -found[1] });
}

} // namespace

bool search_front_end(const receiver_design& design,
                      sampler& front,
                      const dual_view& samples,
                      size_t symbols,
                      skew_range range,
                      front_end_model& model)
{
    const bool whole_symbols = range == skew_range::whole_symbols;
    const dual_view used =
        samples.part(0, static_cast<size_t>(static_cast<double>(symbols) * design.sps));
    const size_t n = used.size();
    const std::array moments{ iq_moments::typical_of(used.data().x, n),
                              iq_moments::typical_of(used.data().y, n) };
    set_levels(design, moments, model);

    // A skew blurs the spectrum that shows the centre, which the skew's estimate needs.
    constexpr int most_rounds = 3;
    constexpr double harmless_skew = 0.2; // symbols
    iq_skews found{};
    power_spectrum spectrum(design.sps, design.settings.unfolded(0));
    measure(spectrum, design, used, model);
    for (size_t p = 0; whole_symbols && design.densities.circular() && p < design.inputs;
         ++p) {
        found[p] = moments[p].degenerate() ? 0 : spectrum.skew_left(p, greatest_skew);
        model.inputs[p].add_skew(found[p] * design.sps);
    }
    for (int round = 0; round < most_rounds; ++round) {
        if (found != iq_skews{}) {
            measure(spectrum, design, used, model);
        }
        set_centre(design, spectrum, model);
        if (range == skew_range::none || model.inputs[0].real ||
            (design.inputs == 2 && model.inputs[1].real)) {
            break;
        }
        const iq_skews left = skews_left(
            design, front, samples, symbols, model, found, whole_symbols && round == 0);
        for (size_t p = 0; p < design.inputs; ++p) {
            model.inputs[p].add_skew(left[p] * design.sps);
            found[p] += left[p];
        }
        if (std::max(std::abs(left[0]), std::abs(left[1])) < harmless_skew) {
            break;
        }
    }
    for (size_t p = 0; p < design.inputs && design.densities.circular(); ++p) {
        input_correction& input = model.inputs[p];
        input.balance =
            moments[p]
                .with_q_advanced(used.data()[p], n, input.skews[1] - input.skews[0])
                .balance();
    }
    constexpr double fine_range = 0.6;
    return std::max(std::abs(found[0]), std::abs(found[1])) > fine_range;
}

// The centre is the one at which the matched filter passes the most power.
void centre_on_burst(const receiver_design& design,
                     const dual_view& samples,
                     front_end_model& model)
{
    constexpr double bins_a_symbol_rate = 16;
    constexpr double centre_step = 0.01; // symbol rates
    const size_t n = samples.size();
    set_levels(
        design,
        { iq_moments::of(samples.data().x, n), iq_moments::of(samples.data().y, n) },
        model);
    for (input_correction& input : model.inputs) {
        input.balance = {};
        // The data has a mean of its own.
        constexpr double plain_deviations = 3;
        const double symbols = static_cast<double>(n) / design.sps;
        if (std::abs(input.dc) * input.gain * std::sqrt(symbols) < plain_deviations) {
            input.dc = 0;
        }
    }
    if (!design.settings.front_end) {
        return;
    }
    size_t size = 16;
    while (static_cast<double>(size) < bins_a_symbol_rate * design.sps) {
        size *= 2;
    }
    std::vector<double> powers(size);
    for_each_periodogram(samples, size, n, [&](dual_in bins) {
        for (size_t bin = 0; bin < size; ++bin) {
            powers[bin] += std::norm(bins.x[bin]) + std::norm(bins.y[bin]);
        }
    });
    const link_settings& told = design.settings;
    const auto count = static_cast<double>(size);
    const auto passed_at = [&](double centre) {
        double sum = 0;
        const auto last = static_cast<int64_t>((centre + 1) / design.sps * count);
        for (auto bin = static_cast<int64_t>((centre - 1) / design.sps * count);
             bin <= last;
             ++bin) {
            sum += powers[static_cast<size_t>(bin) % size] *
                   std::pow(root_raised_cosine(
                                static_cast<double>(bin) / count * design.sps - centre,
                                told.rolloff),
                            2);
        }
        return sum;
    };
    const bool real = model.inputs[0].real && model.inputs[design.inputs - 1].real;
    const double middle =
        told.frequency_offset.value_or(real ? told.sample_rate / 4 : 0) /
        told.symbol_rate;
    const double range =
        told.frequency_offset ? told_offset_range : design.sps / (real ? 4 : 2);
    const auto steps = static_cast<int>(range / centre_step);
    double most = -1;
    for (int step = -steps; step <= steps; ++step) {
        if (const double passed = passed_at(middle + step * centre_step); passed > most) {
            most = passed;
            model.centre = model.carrier = (middle + step * centre_step) / design.sps;
        }
    }
}

} // namespace gr::poltrack::dsp
