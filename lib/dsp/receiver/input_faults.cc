// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/receiver/input_faults.h"

namespace gr::poltrack::dsp {
namespace {

double power_of(const point& value) { return std::norm(value[0]) + std::norm(value[1]); }

cancelled_tone as_cancelled(const link_solution& link, const tone& one)
{
    const receiver_design& design = *link.design;
    const front_end_model& model = link.front_end;
    const double from_carrier = std::remainder(one.frequency - model.carrier, 1.0);
    const point gain = model.gain_at(design, model.carrier + from_carrier).direct;
    point passed{};
    point scaled_input{};
    for (size_t p = 0; p < design.inputs; ++p) {
        passed[p] = gain[p] * one.amplitude[p];
        scaled_input[p] = static_cast<float>(model.inputs[p].gain) * one.amplitude[p];
    }
    const auto equalized = [&](double frequency) {
        return power_of(product(link.equalizer.taps.response(frequency), passed));
    };
    const auto shape = static_cast<float>(
        std::sqrt(equalized(from_carrier * design.sps) / (equalized(0) + 1e-30)));
    return { design.settings.unfolded(std::remainder(one.frequency, 1.0)) *
                 design.settings.sample_rate,
             power_of(scaled_input),
             { shape * passed[0], shape * passed[1] } };
}

} // namespace

input_faults input_faults_of(const link_solution& link, size_t frequencies)
{
    const receiver_design& design = *link.design;
    const front_end_model& model = link.front_end;
    input_faults faults{ {}, {}, {}, design.spread_of(design.settings.dispersion_ps_nm) };
    if (!design.settings.front_end) {
        return faults;
    }
    faults.tones.push_back(
        as_cancelled(link, { 0, { model.inputs[0].dc, model.inputs[1].dc } }));
    for (const tone& one : model.tones) {
        faults.tones.push_back(as_cancelled(link, one));
    }
    faults.direct.resize(design.inputs);
    faults.image.resize(design.inputs);
    for (size_t i = 0; i < frequencies; ++i) {
        const double offset =
            (static_cast<double>(i) / static_cast<double>(frequencies) - 0.5) /
            design.sps;
        const double frequency = model.carrier + offset;
        const sample matched = design.matched.at(offset, frequency - model.centre);
        const auto [direct, image] = model.gain_at(design, frequency);
        for (size_t p = 0; p < design.inputs; ++p) {
            faults.direct[p].push_back(direct[p] / matched);
            faults.image[p].push_back(image[p] / matched);
        }
    }
    return faults;
}

} // namespace gr::poltrack::dsp
