// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/equalizer/front_end_model.h"

#include "dsp/core/pauli.h"
#include "dsp/estimate/skew.h"
#include "dsp/stages/rates.h"

#include <tuple>

namespace gr::poltrack::dsp {

namespace {

//! At a frequency in cycles from one tap to the next.
sample response_of(const input_tile& tile, double frequency)
{
    const sample step = unit_phasor(2 * pi * frequency);
    sample sum = 0;
    for (auto tap = tile.taps.rbegin(); tap != tile.taps.rend(); ++tap) {
        sum = sum * step + *tap;
    }
    return sum * unit_phasor(2 * pi * frequency *
                             static_cast<double>(tile.index * tile_length - tile_reach));
}

size_t front_end_reach(const receiver_design& design)
{
    const link_settings& told = design.settings;
    const double skew = check_skews(told.skews, told.sample_rate) * told.symbol_rate +
                        greatest_skew / 2.0;
    return static_cast<size_t>(design.matched.reach() + skew * design.sps);
}

double front_end_ratio(const receiver_design& design)
{
    // At this many samples to a cycle of the band's edge, the shortest interpolator will
    // do.
    constexpr double samples_a_cycle = 3.15;
    return samples_a_cycle * front_end_band(design) / design.sps;
}

} // namespace

std::array<sample, 2> input_correction::tributary_gains(double frequency) const
{
    const auto advanced = [&](double samples) {
        return samples == 0 ? sample(1) : unit_phasor(2 * pi * frequency * samples);
    };
    const sample i_into_q(
        std::complex<double>(-2 * pi * frequency * from_i_slope, balance.from_i));
    return { static_cast<float>(gain) * advanced(skews[0]) * (1.0F + i_into_q),
             static_cast<float>(gain * balance.from_q) * advanced(skews[1]) };
}

std::array<input_correction, 2> inputs_with(const std::vector<double>& skews,
                                            double sample_rate)
{
    std::array<input_correction, 2> inputs;
    for (size_t i = 0; i < 4; ++i) {
        inputs[i / 2].skews[i % 2] = skews[i] * sample_rate;
    }
    return inputs;
}

widely_linear_gain front_end_model::gain_at(const receiver_design& design,
                                            double frequency,
                                            part wanted) const
{
    const double sampled = design.settings.unfolded(std::remainder(frequency, 1.0));
    sample common = design.matched.at(frequency - carrier, frequency - centre);
    if (wanted == part::image_slope) {
        common *= sample(0, static_cast<float>(2 * pi * sampled * design.sps));
    }
    std::array<std::array<sample, 2>, 2> gains{};
    for (size_t p = 0; p < design.inputs; ++p) {
        // The shares of the input itself and of its image.
        point shares{ 1, 0 };
        if (wanted == part::image || wanted == part::image_slope) {
            shares = { 0, 1 };
        } else if (wanted == part::signal) {
            for (const input_tile& tile : inputs[p].tiles) {
                shares[tile.image ? 1 : 0] +=
                    response_of(tile, (frequency - tile_centre) * tile_spacing);
            }
        }
        auto [of_i, of_q] = inputs[p].tributary_gains(sampled);
        of_i *= shares[0];
        of_q *= shares[0];
        if (shares[1] != sample(0)) {
            const auto [mirrored_i, mirrored_q] = inputs[p].tributary_gains(-sampled);
            of_i += shares[1] * std::conj(mirrored_i);
            of_q -= shares[1] * std::conj(mirrored_q);
        }
        gains[p] = { wanted == part::quadrature ? 0 : common * of_i,
                     wanted == part::in_phase ? 0 : common * of_q };
    }
    return from_tributary_gains(gains);
}

spectral_response front_end_model::response(const receiver_design& design,
                                            const spectral_filter& filter,
                                            part wanted) const
{
    return filter.tabulate(
        filter.nearest_shift(carrier),
        carrier,
        (1 + design.settings.rolloff) / design.sps,
        [&](double frequency) { return gain_at(design, frequency, wanted); });
}

size_t front_end_model::tile_span() const
{
    std::ptrdiff_t farthest = 0;
    for (const input_correction& input : inputs) {
        for (const input_tile& tile : input.tiles) {
            farthest =
                std::max(farthest, std::abs(tile.index) * tile_length + tile_reach);
        }
    }
    return static_cast<size_t>(static_cast<double>(farthest) * tile_spacing);
}

void front_end_model::rescale(double factor)
{
    for (input_correction& input : inputs) {
        input.gain /= factor;
        input.dc = sample(std::complex<double>(input.dc) * factor);
    }
    for (tone& one : tones) {
        for (sample& amplitude : one.amplitude) {
            amplitude = sample(std::complex<double>(amplitude) * factor);
        }
    }
}

bool front_end_model::filters_like(const front_end_model& other) const
{
    const auto terms = [](const input_correction& input) {
        return std::tie(input.gain,
                        input.skews,
                        input.balance.from_q,
                        input.balance.from_i,
                        input.from_i_slope,
                        input.tiles);
    };
    return centre == other.centre && carrier == other.carrier &&
           terms(inputs[0]) == terms(other.inputs[0]) &&
           terms(inputs[1]) == terms(other.inputs[1]);
}

double front_end_band(const receiver_design& design)
{
    // The filter shifts in steps, and leaves this much of the carrier offset.
    constexpr double offset_left = 0.04;
    return (1 + design.settings.rolloff) / 2 + offset_left;
}

std::unique_ptr<spectral_filter> make_front_end_filter(const receiver_design& design,
                                                       size_t tile_span)
{
    return std::make_unique<spectral_filter>(
        front_end_reach(design) + tile_span, front_end_ratio(design), design.inputs);
}

size_t front_end_lookahead(const receiver_design& design)
{
    return spectral_filter::least_lookahead(front_end_reach(design),
                                            front_end_ratio(design));
}

} // namespace gr::poltrack::dsp
