// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/equalizer/sampler.h"

namespace gr::poltrack::dsp {
namespace {

// The DC is the mean over this many symbols, so that it takes out next to nothing of the
// signal.
constexpr double dc_memory = 1e5;

// In symbols. It is room for the interpolator, and for the timing.
constexpr size_t interpolation_room = 6;

// No estimate takes the clock further than this, in symbols and as a fraction of its
// rate.
constexpr double greatest_timing = 1.5;
constexpr double greatest_drift = 1e-3;

double bounded(double value, double limit)
{
    return std::isnan(value) ? 0 : std::clamp(value, -limit, limit);
}

} // namespace

sampler_tools::sampler_tools(const receiver_design& design)
    : filter(make_front_end_filter(design)),
      resampler(front_end_band(design) / (design.sps * filter->ratio()))
{
}

std::shared_ptr<const spectral_response>
sampler_tools::response_of(const receiver_design& design,
                           const front_end_model& model,
                           front_end_model::part wanted)
{
    if (!d_response || d_part != wanted || !d_model.filters_like(model)) {
        d_response =
            std::make_shared<spectral_response>(model.response(design, *filter, wanted));
        d_model = model;
        d_part = wanted;
    }
    return d_response;
}

sampler::sampler(const receiver_design& design, channel_wiring wiring)
    : d_design(&design), d_wiring(wiring)
{
    if (design.settings.front_end && !design.tools) {
        design.tools = std::make_shared<sampler_tools>(design);
    }
    d_tools = design.tools.get();
}

size_t sampler::lead() const
{
    return static_cast<size_t>(
        static_cast<double>(d_design->margin_symbols() + interpolation_room) *
        d_design->sps);
}

size_t sampler::history() const
{
    return lead() + static_cast<size_t>(std::abs(d_wiring.y_delay)) +
           (d_tools != nullptr ? d_tools->filter->margin() : 0);
}

size_t sampler::lookahead() const
{
    return history() + (d_tools != nullptr ? d_tools->filter->hop() : 0);
}

void sampler::start(const front_end_model& model,
                    const symbol_clock& clock,
                    double offset,
                    int64_t origin,
                    part wanted)
{
    d_model = model;
    d_part = wanted;
    d_following_dc = true;
    d_drift = bounded(clock.drift, greatest_drift);
    d_offset = offset;
    d_symbol = -static_cast<int64_t>(d_design->margin_symbols());
    d_filtered.clear();
    d_input_end = origin - static_cast<int64_t>(lead());
    d_next = static_cast<double>(lead()) +
             (static_cast<double>(d_symbol) - bounded(clock.timing, greatest_timing)) *
                 samples_a_symbol();
    if (d_tools != nullptr) {
        d_response = d_tools->response_of(*d_design, model, wanted);
        d_offset_left =
            (model.centre - d_tools->filter->nearest_shift(model.centre)) * d_design->sps;
    }
    d_phase = -2 * pi * (d_offset_left + d_offset) * static_cast<double>(d_symbol);
}

dual_view sampler::fetch(const input_view& in, int64_t position, size_t n, size_t margin)
{
    const int64_t first = position - in.position;
    if (d_wiring.straight() &&
        in.samples.holds(first - static_cast<int64_t>(margin), n + 2 * margin)) {
        return in.samples.part(first, n);
    }
    if (d_padded.size() != n || d_padded.margin() != margin) {
        d_padded = dual_record(n, margin);
    }
    d_wiring.copy(in.samples,
                  first - static_cast<int64_t>(margin),
                  n + 2 * margin,
                  d_padded.whole());
    return d_padded.view();
}

void sampler::filter_until(const input_view& in, double position)
{
    spectral_filter& filter = *d_tools->filter;
    const auto hop = static_cast<double>(filter.hop());
    const auto weight = static_cast<float>(hop / (hop + dc_memory * d_design->sps));
    for (; position > 0; position -= hop) {
        auto& inputs = d_model.inputs;
        const point means =
            filter.filter(*d_response,
                          fetch(in, d_input_end, filter.hop(), filter.margin()),
                          { inputs[0].dc, inputs[1].dc },
                          d_filtered.grow(filter.output_hop()));
        for (size_t p = 0; d_following_dc && p < 2; ++p) {
            // The limit keeps a wild sample from moving the DC.
            const double limit = 0.2 / inputs[p].gain;
            inputs[p].dc +=
                weight * sample(std::complex(bounded(means[p].real(), limit),
                                             bounded(means[p].imag(), limit)));
        }
        d_input_end += static_cast<int64_t>(filter.hop());
        d_next -= hop;
    }
}

void sampler::pass(const input_view& in, dual_out out, size_t symbols)
{
    const size_t spacing = d_design->symbols_only() ? 2 : 1;
    const size_t n = 2 * symbols / spacing;
    const dual_in samples = fetch(in, d_input_end + std::llround(d_next), n, 0).data();
    for (size_t p = 0; p < 2; ++p) {
        std::fill_n(out[p], 2 * symbols, 0);
        const auto gain = static_cast<float>(d_model.inputs[p].gain);
        for (size_t k = 0; p < d_design->inputs && k < n; ++k) {
            out[p][k * spacing] = gain * samples[p][k];
        }
    }
}

void sampler::produce(const input_view& in, dual_out out, size_t symbols)
{
    const double span = static_cast<double>(symbols) * samples_a_symbol();
    const simd::phase_ramp ramp{ d_phase, -pi * (d_offset_left + d_offset) };
    if (d_tools != nullptr) {
        const double ratio = d_tools->filter->ratio();
        const auto reach = static_cast<double>(d_tools->resampler.reach());
        filter_until(in, d_next + span + reach / ratio);
        const double first = static_cast<double>(d_filtered.size()) + d_next * ratio;
        const double step = samples_a_symbol() * ratio / 2;
        d_tools->resampler.resample({ d_filtered.data(), d_filtered.size() },
                                    first,
                                    step,
                                    out,
                                    2 * symbols,
                                    ramp);
        // A step of the timing may go back by a fraction of a symbol.
        d_filtered.drop(
            static_cast<size_t>(std::max(first + span * ratio - reach - 2 * step, 0.0)));
    } else {
        pass(in, out, symbols);
        simd::mix(out, ramp.phase, ramp.step, out, 2 * symbols);
    }
    d_phase =
        std::remainder(d_phase + 2 * ramp.step * static_cast<double>(symbols), 2 * pi);
    d_next += span;
    d_symbol += static_cast<int64_t>(symbols);
}

dual_record sampler::record(const input_view& in, size_t symbols)
{
    constexpr size_t piece = 512; // stays in the cache
    d_following_dc = false;
    dual_record samples(2 * symbols, 2 * d_design->margin_symbols());
    const size_t all = samples.whole_size() / 2;
    for (size_t done = 0; done < all; done += piece) {
        produce(in, samples.whole() + 2 * done, std::min(piece, all - done));
    }
    return samples;
}

void sampler::adjust_clock(double delay, double faster)
{
    constexpr double greatest_delay = 0.1;
    if (d_tools != nullptr) {
        d_next += bounded(delay, greatest_delay) * samples_a_symbol();
        d_drift = bounded(d_drift + faster, greatest_drift);
    }
}

void sampler::adjust_offset(double change)
{
    // A matched filter that is off by this share of the roll-off region costs nothing.
    constexpr double tolerated = 0.03;
    constexpr double greatest_change = 0.01;
    d_offset += bounded(change, greatest_change);
    const double carrier = d_model.centre + d_offset / d_design->sps;
    if (d_tools != nullptr && std::abs(carrier - d_model.carrier) * d_design->sps >
                                  tolerated * d_design->settings.rolloff) {
        d_model.carrier = carrier;
        d_response = d_tools->response_of(*d_design, d_model, d_part);
    }
}

double sampler::position_of(int64_t symbol) const
{
    return static_cast<double>(d_input_end) + d_next +
           static_cast<double>(symbol - d_symbol) * samples_a_symbol();
}

} // namespace gr::poltrack::dsp
