// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/equalizer/sampler.h"

#include "dsp/core/pauli.h"
#include "dsp/equalizer/equalizer_solution.h"
#include <utility>

namespace gr::poltrack::dsp {
namespace {

// The DC is the mean over this many symbols, so that it takes out next to nothing of the
// signal.
constexpr double dc_memory = 1e5;
// A block's mean counts up to this share of the signal's amplitude.
constexpr double greatest_dc_error = 0.2;

// In symbols. It is room for the interpolator, and for the timing.
constexpr size_t interpolation_room = 6;

// No estimate takes the clock further than this, in symbols and as a fraction of its
// rate.
constexpr double greatest_timing = 1.5;
constexpr double greatest_drift = 1e-3;

// A tone with less power than this after the matched filter is left in.
constexpr float negligible_tone = 1e-7F;

// In samples. The tones are then referred to a later one, so that their phases stay
// exact.
constexpr int64_t oldest_tone_origin = 1 << 20;

double bounded(double value, double limit)
{
    return std::isnan(value) ? 0 : std::clamp(value, -limit, limit);
}

} // namespace

sampler_tools::sampler_tools(const receiver_design& design, size_t greatest_tile_span)
    : tile_span(greatest_tile_span),
      filter(make_front_end_filter(design, tile_span)),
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
           (d_tools != nullptr
                ? d_tools->filter->margin() +
                      (d_design->settings.max_latency ? d_tools->filter->hop() : 0)
                : 0);
}

size_t sampler::lookahead() const
{
    return history() + (d_tools != nullptr ? d_tools->filter->hop() : 0);
}

void sampler::start(const front_end_model& model,
                    const symbol_clock& clock,
                    const chirp& carrier,
                    int64_t origin,
                    part wanted)
{
    if (const auto& tools = d_design->tools;
        d_design->settings.front_end &&
        (!tools || tools->tile_span < model.tile_span())) {
        d_design->tools = std::make_shared<sampler_tools>(*d_design, model.tile_span());
    }
    d_tools = d_design->tools;
    d_model = model;
    d_part = wanted;
    d_following_dc = true;
    d_drift = bounded(clock.drift, greatest_drift);
    d_origin = origin;
    d_symbol = -static_cast<int64_t>(d_design->margin_symbols());
    d_filtered.clear();
    d_input_end = origin - static_cast<int64_t>(lead());
    d_next = static_cast<double>(lead()) +
             (static_cast<double>(d_symbol) - bounded(clock.timing, greatest_timing)) *
                 samples_a_symbol();
    d_centre_phase = -model.centre * static_cast<double>(lead());
    d_carrier_phase = carrier.cycles_until(static_cast<double>(d_symbol));
    d_carrier = { carrier.at(static_cast<double>(d_symbol)), carrier.ramp };
    if (d_tools != nullptr) {
        retune();
    }
}

sampler sampler::beside(double distance, int64_t delay) const
{
    sampler other = *this;
    front_end_model& model = other.d_model;
    model.centre += distance;
    model.carrier += distance;
    // These were fitted in this sampler's band alone.
    model.tones.clear();
    for (input_correction& input : model.inputs) {
        input.tiles.clear();
    }
    other.d_input_end += delay;
    other.d_centre_phase = -model.centre * static_cast<double>(lead());
    other.retune();
    return other;
}

// What has been filtered already gets the new shift too.
void sampler::retune()
{
    const spectral_filter& filter = *d_tools->filter;
    d_response = d_tools->response_of(*d_design, d_model, d_part);
    const double shift = filter.nearest_shift(d_model.carrier);
    if (const double change = shift - std::exchange(d_shift, shift); change != 0) {
        const double first = static_cast<double>(filter.margin()) -
                             static_cast<double>(d_filtered.size()) / filter.ratio();
        simd::mix(d_filtered.data(),
                  -2 * pi * change * first,
                  -2 * pi * change / filter.ratio(),
                  d_filtered.data(),
                  d_filtered.size());
    }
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

void sampler::filter_hop(const input_view& in, size_t fresh)
{
    spectral_filter& filter = *d_tools->filter;
    auto& [x, y] = d_model.inputs;
    const auto hop = static_cast<double>(fresh);
    filter_task task{ d_response,
                      d_input_end - static_cast<int64_t>(filter.hop() - fresh),
                      { x.dc, y.dc },
                      d_following_dc
                          ? static_cast<float>(hop / (hop + dc_memory * d_design->sps))
                          : 0,
                      { static_cast<float>(greatest_dc_error / x.gain),
                        static_cast<float>(greatest_dc_error / y.gain) } };
    const size_t count = fresh * filter.output_hop() / filter.hop();
    const dual_out out = d_filtered.grow(count);
    // Before the origin and beyond the view, zeros may stand for samples that did come.
    const int64_t first = task.position - static_cast<int64_t>(filter.margin());
    const bool shared = in.ahead != nullptr && d_wiring.straight() &&
                        !d_design->settings.max_latency && first >= d_origin &&
                        in.samples.holds(first - in.position, filter.size());
    if (const auto means = shared ? in.ahead->take(task, out) : std::nullopt) {
        task.advance(fresh, *means);
    } else {
        const dual_view samples = fetch(in, task.position, filter.hop(), filter.margin());
        task.advance(fresh, filter.filter(*d_response, samples, task.dc, out, count));
        if (shared) {
            in.ahead->restart(filter, task);
        }
    }
    x.dc = task.dc[0];
    y.dc = task.dc[1];
}

void sampler::filter_until(const input_view& in, double position)
{
    const spectral_filter& filter = *d_tools->filter;
    while (position > 0) {
        // A prompt receiver's transform ends as early as it may, and repeats what it has.
        const size_t step = filter.step();
        const size_t fresh = d_design->settings.max_latency
                                 ? std::min(static_cast<size_t>(std::ceil(
                                                position / static_cast<double>(step))) *
                                                step,
                                            filter.hop())
                                 : filter.hop();
        const auto hop = static_cast<double>(fresh);
        filter_hop(in, fresh);
        d_input_end += static_cast<int64_t>(fresh);
        position -= hop;
        d_next -= hop;
        d_centre_phase = std::remainder(d_centre_phase + d_model.centre * hop, 1.0);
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

void sampler::resample(const input_view& in,
                       simd::phase_ramp ramp,
                       dual_out out,
                       size_t symbols)
{
    const spectral_filter& filter = *d_tools->filter;
    const double span = static_cast<double>(symbols) * samples_a_symbol();
    const double ratio = filter.ratio();
    const auto reach = static_cast<double>(d_tools->resampler.reach());
    filter_until(in, d_next + span + reach / ratio);

    // The filter's shift, whose phase starts anew with each transform, gives way to the
    // centre.
    ramp.phase -= 2 * pi *
                  (d_centre_phase + d_model.centre * d_next -
                   d_shift * (d_next + static_cast<double>(filter.margin())));
    ramp.step -= pi * (d_model.centre - d_shift) * samples_a_symbol();
    const double first = static_cast<double>(d_filtered.size()) + d_next * ratio;
    const double step = samples_a_symbol() * ratio / 2;
    d_tools->resampler.resample(
        { d_filtered.data(), d_filtered.size() }, first, step, out, 2 * symbols, ramp);
    // A step of the timing may go back by a fraction of a symbol.
    d_filtered.drop(
        static_cast<size_t>(std::max(first + span * ratio - reach - 2 * step, 0.0)));
}

tone sampler::output_of(const tone& input, bool mirrored) const
{
    const double frequency =
        d_model.carrier +
        std::remainder((mirrored ? -1 : 1) * input.frequency - d_model.carrier, 1.0);
    const auto [direct, image] = d_model.gain_at(*d_design, frequency, d_part);
    const point passed = mirrored ? point{ image[0] * std::conj(input.amplitude[0]),
                                           image[1] * std::conj(input.amplitude[1]) }
                                  : point{ direct[0] * input.amplitude[0],
                                           direct[1] * input.amplitude[1] };
    const sample turn =
        unit_phasor(2 * pi *
                    (frequency * (static_cast<double>(d_input_end - d_origin) + d_next) -
                     d_centre_phase - d_model.centre * d_next - d_carrier_phase));
    return { ((frequency - d_model.centre) * samples_a_symbol() - d_carrier.frequency) /
                 2,
             { passed[0] * turn, passed[1] * turn } };
}

void sampler::produce_steadily(const input_view& in, dual_out out, size_t symbols)
{
    const auto length = static_cast<double>(symbols);
    const simd::phase_ramp ramp{ -2 * pi * d_carrier_phase,
                                 -pi * d_carrier.at(length / 2) };
    if (d_tools != nullptr) {
        resample(in, ramp, out, symbols);
    } else {
        pass(in, out, symbols);
        simd::mix(out, ramp.phase, ramp.step, out, 2 * symbols);
    }
    for (size_t i = 0; i < 2 * d_model.tones.size(); ++i) {
        const auto [frequency, amplitude] = output_of(d_model.tones[i / 2], i % 2 == 1);
        if (std::norm(amplitude[0]) + std::norm(amplitude[1]) > negligible_tone) {
            simd::add_tone({ -amplitude[0], -amplitude[1] },
                           2 * pi * (frequency - d_carrier.ramp * length / 4),
                           out,
                           2 * symbols);
        }
    }
    d_carrier_phase =
        std::remainder(d_carrier_phase + d_carrier.cycles_until(length), 1.0);
    d_carrier.frequency = d_carrier.at(length);
    d_next += length * samples_a_symbol();
    d_symbol += static_cast<int64_t>(symbols);
}

void sampler::produce(const input_view& in, dual_out out, size_t symbols)
{
    if (const int64_t age = d_input_end - d_origin; age > oldest_tone_origin) {
        for (tone& one : d_model.tones) {
            one = one.from(static_cast<double>(age));
        }
        d_origin += age;
    }
    const size_t piece = d_carrier.steady_length();
    for (size_t done = 0; done < symbols; done += piece) {
        produce_steadily(in, out + 2 * done, std::min(piece, symbols - done));
    }
}

dual_record
sampler::record(const input_view& in, size_t symbols, const std::vector<double>& delays)
{
    d_following_dc = false;
    dual_record samples(2 * symbols, 2 * d_design->margin_symbols());
    const size_t all = samples.whole_size() / 2;
    for (size_t done = 0, block = 0; done < all; done += equalizer_block, ++block) {
        if (block > 0 && block < delays.size()) {
            adjust_clock(delays[block] - delays[block - 1], 0);
        }
        produce(in, samples.whole() + 2 * done, std::min(equalizer_block, all - done));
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

chirp sampler::adjust_carrier(const chirp& change)
{
    // A matched filter that is off by this share of the roll-off region costs nothing.
    constexpr double tolerated = 0.03;
    constexpr double greatest_change = 0.01;
    const chirp before = d_carrier;
    d_carrier = { d_carrier.frequency + bounded(change.frequency, greatest_change),
                  bounded(d_carrier.ramp + change.ramp, greatest_ramp) };
    const double carrier = d_model.centre + d_carrier.frequency / d_design->sps;
    // No signal lies there, and without lock a ramp would run on for ever.
    if (std::abs(carrier) > 1) {
        d_carrier.ramp = 0;
    }
    if (d_tools != nullptr && std::abs(carrier - d_model.carrier) * d_design->sps >
                                  tolerated * d_design->settings.rolloff) {
        d_model.carrier = carrier;
        retune();
    }
    return { d_carrier.frequency - before.frequency, d_carrier.ramp - before.ramp };
}

bool sampler::add_tones(std::vector<double> output_frequencies)
{
    std::vector<tone>& tones = d_model.tones;
    const auto is_cancelled = [&](double wanted) {
        return std::any_of(tones.begin(), tones.end(), [&](const tone& one) {
            const double frequency = 2 * output_of(one).frequency;
            return std::abs(frequency) < front_end_band(*d_design) &&
                   std::abs(std::remainder(frequency - wanted, 1.0)) < same_line;
        });
    };
    std::vector<double>& added = output_frequencies;
    added.erase(std::remove_if(added.begin(), added.end(), is_cancelled), added.end());
    added.resize(std::min(added.size(), most_tones / 2));

    // Those that have died away make room.
    const auto power = [](const tone& one) {
        return trace(outer(one.amplitude, one.amplitude)).real();
    };
    std::stable_sort(tones.begin(), tones.end(), [&](const tone& a, const tone& b) {
        return power(a) > power(b);
    });
    tones.resize(std::min(tones.size(), most_tones - added.size()));
    for (const double frequency : added) {
        tones.push_back(
            { d_model.centre + (frequency + d_carrier.frequency) / samples_a_symbol(),
              {} });
    }
    return !added.empty();
}

void sampler::adjust_tone(size_t index, const point& amplitude, double frequency)
{
    tone& changed = d_model.tones[index];
    const double elapsed = position_of(d_symbol) - static_cast<double>(d_origin);
    const tone now{ frequency,
                    { changed.amplitude[0] + amplitude[0],
                      changed.amplitude[1] + amplitude[1] } };
    changed = { changed.frequency + frequency, now.from(-elapsed).amplitude };
}

double sampler::position_of(int64_t symbol) const
{
    return static_cast<double>(d_input_end) + d_next +
           static_cast<double>(symbol - d_symbol) * samples_a_symbol();
}

} // namespace gr::poltrack::dsp
