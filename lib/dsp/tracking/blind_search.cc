// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/tracking/blind_search.h"

#include "dsp/estimate/offset_search.h"
#include "dsp/modem/symbol_source.h"

namespace gr::poltrack::dsp {
namespace {

constexpr size_t interval_length = simd::update_interval;

// In symbols.
constexpr size_t round_length = 4000;

// The offset is looked for at the end of each round, and in the first also at these
// times, so that the candidates have time to settle.
constexpr std::array<size_t, 2> offset_search_times{ 480, 1600 };

// After this many rounds there is probably no signal. From then on the search rests for
// three rounds in four, so that a live stream can keep up.
constexpr size_t eager_rounds = 24;
constexpr size_t rounds_per_late_search = 4;

// The candidates' first gains spread over this range. Large ones move fast and hold a
// fast drift, and small ones stay in the narrow minimum of a dense format.
constexpr float greatest_first_gain = 0.45F;
constexpr float least_first_gain = 0.12F;

// By the end of a round, the gains have fallen to these shares.
constexpr float last_phase_share = 0.3F;
constexpr float last_sop_share = 0.08F;

// Half of the candidates expect the SOP to drift less than the phase, and scale its gain
// so.
constexpr float calm_sop_share = 0.5F;

// A candidate pulls in an offset of about the first, in radians a symbol. Guesses spread
// over up to so many times that, by turns.
constexpr float guessed_rate_step = 0.01F;
constexpr size_t guessed_rate_steps = 4;

// The soft decisions assume this noise, in spacings squared: that of the FEC threshold.
constexpr float assumed_noise = 0.15F;

// A candidate's lead in closeness has this deviation in one interval. It must reach so
// many of them, over and above the margin.
constexpr float lead_deviation = 0.056F;
constexpr float lead_significance = 3.5F;
constexpr float lead_margin = 0.01F;
constexpr float recent_memory = 4; // intervals

// In symbols. The covariance is then good to 1 %.
constexpr float covariance_memory = 8000;

//! The degree of polarization of a covariance.
float polarized_share(const jones& c)
{
    const float difference = c[0].real() - c[3].real();
    return std::sqrt(difference * difference + 4 * std::norm(c[1])) /
           (c[0].real() + c[3].real());
}

bool is_white(const constellation::sptr& format)
{
    constexpr float sampling_error = 0.1F;
    const auto typical = typical_symbols(format);
    return format->separable() ||
           polarized_share(simd::outer_sum(
               typical->data(), typical->data(), typical_count)) < sampling_error;
}

} // namespace

blind_search::blind_search(soft_slicer& format, size_t polarizations)
    : d_slicer(format),
      d_single(polarizations == 1),
      d_white_format(!d_single && is_white(format.hard().shared_format())),
      d_random(0, stream::noise)
{
}

void blind_search::start(const jones& equalizer, float carrier_rate)
{
    d_random = random_bits(0, stream::noise);
    d_covariance = {};
    d_covariance_count = 0;
    d_carrier_rate = carrier_rate;
    d_carrier_phase = 0;
    d_offset_found = false;
    d_round = 0;
    d_bank.split = {};
    begin_round();
    d_bank.set_matrix(0, nearest_unitary(equalizer));
}

// From -1 to 1.
float blind_search::random_uniform()
{
    return static_cast<float>(2 * d_random.uniform() - 1);
}

void blind_search::begin_round()
{
    d_elapsed = 0;
    d_inputs.clear();
    d_scores = {};
    for (size_t i = 0; i < simd::candidate_count; ++i) {
        jones random{};
        for (sample& entry : random) {
            entry.real(random_uniform());
            entry.imag(random_uniform());
        }
        d_bank.set_matrix(
            i, nearest_unitary(d_single ? scaled(identity, random[0]) : random));
        // A nearly Gaussian format shows no tone, so some candidates guess the offset.
        const bool guesses = d_round > 1 && !d_offset_found && i % 2 == 1;
        d_bank.carrier_rate[i] =
            guesses ? random_uniform() * guessed_rate_step *
                          static_cast<float>(1 + d_round % guessed_rate_steps)
                    : 0;
    }
}

void blind_search::set_gains()
{
    const float progress = static_cast<float>(d_elapsed) / round_length;
    const float phase_share = std::pow(last_phase_share, progress);
    const float sop_share = d_single ? 0 : std::pow(last_sop_share, progress);
    const float ratio = std::pow(least_first_gain / greatest_first_gain,
                                 1.0F / (simd::candidate_count - 1));
    float first_gain = greatest_first_gain;
    for (size_t i = 0; i < simd::candidate_count; ++i, first_gain *= ratio) {
        d_bank.phase_gain[i] = first_gain * phase_share;
        d_bank.sop_gain[i] = first_gain * sop_share * (i % 4 >= 2 ? calm_sop_share : 1);
    }
}

void blind_search::find_offset()
{
    if (const auto found = find_carrier_offset(
            d_inputs, d_slicer.format().symmetry(), d_single ? 1 : 2)) {
        d_carrier_rate = found->rate;
        // A carrier that moves can look like two, so some candidates take it as one.
        for (size_t i = 0; i < simd::candidate_count; ++i) {
            d_bank.split[i] = i % 3 == 2 ? 0 : static_cast<float>(found->split);
        }
        d_offset_found = true;
        d_bank.carrier_rate = {};
    }
}

// The inverse square root of the input's covariance, at the same total power.
jones blind_search::whitening(dual_in interval)
{
    const float fading = 1 - interval_length / covariance_memory;
    const jones sum = simd::outer_sum(interval, interval, interval_length);
    for (size_t i = 0; i < sum.size(); ++i) {
        d_covariance[i] = d_covariance[i] * fading + sum[i];
    }
    d_covariance_count = d_covariance_count * fading + interval_length;

    // Chance gives a squared share of 3 / count. Twice that is taken off.
    const float measured = polarized_share(d_covariance);
    const float chance = 6 / d_covariance_count;
    if (!d_white_format || !(measured * measured > chance)) {
        return identity;
    }
    const auto greatest =
        static_cast<float>(std::tanh(greatest_pdl_db * std::log(10) / 20));
    const float share = std::min(measured - chance / measured, greatest);
    const float weak = 1 / std::sqrt(1 - share);
    const float strong = 1 / std::sqrt(1 + share);
    const float trace = d_covariance[0].real() + d_covariance[3].real();
    const jones slope = scaled(d_covariance, (strong - weak) / (trace * measured));
    const float offset = (weak + strong) / 2 - (strong - weak) / (2 * measured);
    return { slope[0] + offset, slope[1], slope[2], slope[3] + offset };
}

std::optional<size_t> blind_search::winner(const simd::candidate_bank::row& closeness,
                                           float incumbent)
{
    // A copy of X adds nothing to the evidence.
    const float deviation = lead_deviation * (d_single ? std::sqrt(2.0F) : 1);
    std::optional<size_t> best;
    for (size_t i = 0; i < d_scores.size(); ++i) {
        score& one = d_scores[i];
        const float lead = closeness[i] - incumbent - lead_margin;
        one.recent += (lead - one.recent) / recent_memory;
        one.lead = std::max(0.0F, one.lead + lead);
        one.intervals = one.lead > 0 ? one.intervals + 1 : 0;
        const bool significant =
            one.intervals > 1 && one.recent > 0 &&
            one.lead > lead_significance * deviation * std::sqrt(one.intervals);
        if (significant && (!best || one.recent > d_scores[*best].recent)) {
            best = i;
        }
    }
    if (best) {
        d_scores = {};
    }
    return best;
}

bool blind_search::resting() const
{
    return d_round >= eager_rounds && d_round % rounds_per_late_search != 0;
}

std::optional<candidate> blind_search::advance(dual_in interval, float incumbent)
{
    if (d_elapsed >= round_length) {
        d_round += 1;
        begin_round();
    }
    if (resting()) {
        d_elapsed += interval_length;
        return std::nullopt;
    }
    const jones whiten = whitening(interval);
    dual_buffer<interval_length> prepared;
    simd::transform(whiten, interval, prepared.data(), interval_length);
    const sample step(std::polar(1.0, -d_carrier_rate));
    sample carrier(std::polar(1.0, -d_carrier_phase));
    for (size_t k = 0; k < interval_length; ++k, carrier *= step) {
        d_inputs.push_back({ prepared.x[k], prepared.y[k] });
        prepared.x[k] *= carrier;
        prepared.y[k] *= carrier;
    }
    d_carrier_phase =
        std::remainder(d_carrier_phase + d_carrier_rate * interval_length, 2 * pi);

    set_gains();
    const float spacing = d_slicer.spacing();
    const auto closeness = simd::track_candidates(
        d_slicer, assumed_noise * spacing * spacing, d_bank, prepared.data());
    for (size_t i = 0; i < simd::candidate_count; ++i) {
        d_bank.set_matrix(i, nearest_unitary(d_bank.matrix(i)));
    }
    d_elapsed += interval_length;
    if (d_elapsed == round_length ||
        (d_round == 0 &&
         std::count(offset_search_times.begin(), offset_search_times.end(), d_elapsed) >
             0)) {
        find_offset();
    }

    const auto best = winner(closeness, incumbent);
    if (!best) {
        return std::nullopt;
    }
    return candidate{ scaled(product(d_bank.matrix(*best), whiten), carrier),
                      static_cast<float>(d_carrier_rate) + d_bank.carrier_rate[*best],
                      d_bank.phase_gain[*best],
                      d_bank.sop_gain[*best],
                      d_bank.split[*best] };
}

std::optional<jones> blind_search::better_phases(soft_slicer& format,
                                                 const std::vector<point>& samples)
{
    constexpr size_t most_samples = 640;
    constexpr float steps_per_spacing = 8;
    constexpr float incumbent_advantage = 0.93F; // beyond chance over that many samples
    slicer& hard = format.hard();
    if (hard.kind() != slicer::shape::general) {
        return std::nullopt;
    }
    const auto sector = static_cast<float>(2 * pi / format.format().symmetry());
    const auto steps =
        static_cast<int>(std::min(sector / format.spacing(), 32.0F) * steps_per_spacing);
    std::array<sample, 2> best{ 1, 1 };
    for (size_t p = 0; p < 2; ++p) {
        const auto error_at = [&](sample rotation) {
            float error = 0;
            for (size_t k = samples.size() - std::min(samples.size(), most_samples);
                 k < samples.size();
                 ++k) {
                point y = samples[k];
                y[p] *= rotation;
                error += std::norm(y[p] - hard.nearest(y[0], y[1])[p]);
            }
            return error;
        };
        float least = incumbent_advantage * error_at(1);
        // The nearest phases belong to the present minimum.
        for (int step = 3; step + 2 < steps; ++step) {
            const sample rotation = std::polar(
                1.0F, sector * static_cast<float>(step) / static_cast<float>(steps));
            if (const float error = error_at(rotation); error < least) {
                least = error;
                best[p] = rotation;
            }
        }
    }
    if (best[0] == sample(1) && best[1] == sample(1)) {
        return std::nullopt;
    }
    return jones{ best[0], 0, 0, best[1] };
}

bool blind_search::align(candidate& better, const jones& incumbent)
{
    jones& equalizer = better.equalizer;
    const jones between = nearest_unitary(product(incumbent, inverse(equalizer)));
    jones symmetry = identity;
    // Of a custom 4D format, only the symmetry of its 2D points is known.
    if (d_slicer.format().separable() ||
        d_slicer.hard().kind() == slicer::shape::switched_qpsk) {
        const auto sector = static_cast<float>(2 * pi / d_slicer.format().symmetry());
        const auto nearest = [&](size_t i) {
            return std::polar(1.0F, sector * std::round(std::arg(between[i]) / sector));
        };
        symmetry = std::norm(between[0]) >= std::norm(between[1])
                       ? jones{ nearest(0), 0, 0, nearest(3) }
                       : jones{ 0, nearest(1), nearest(2), 0 };
    }
    equalizer = product(symmetry, equalizer);
    better.split *= symmetry[0] == sample(0) ? -1 : 1;

    // A point of unit power moves by a whole spacing on the way to another minimum.
    float squared_angle = 0;
    for (size_t i = 0; i < between.size(); ++i) {
        squared_angle += std::norm(between[i] - symmetry[i]) / 2;
    }
    return std::sqrt(squared_angle) < d_slicer.spacing() / 3;
}

} // namespace gr::poltrack::dsp
