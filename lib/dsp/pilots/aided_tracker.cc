// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/pilots/aided_tracker.h"

#include "dsp/core/pauli.h"
#include "dsp/modem/polarizations.h"

#include <numeric>
#include <utility>

namespace gr::poltrack::dsp {
namespace {

// The gain, the PDL and the noise level move once in this many symbols.
constexpr int64_t level_period = 4 * aided_tracker::interval;

// In symbols of unit power. On pilots the estimate then costs 0.003 dB at any SNR, and
// follows a change within 13,000 symbols if one in 32 is a pilot.
constexpr float pilot_level_memory = 400;
constexpr float decided_level_memory = 1000;
constexpr float first_level_memory = 16;

// With less noise than this, in spacings squared, decisions serve as pilots for the
// level.
constexpr float reliable_decision_noise = 0.14F;

// In spacings squared. With this noise, one decision in 20,000 on a tributary is wrong.
constexpr float harmless_noise = 0.03F;

// A sample is blanked at this many times the greatest energy that was sent plus the mean.
constexpr float wild_energy_ratio = 4;

// The drift that the gains start from, in rad^2 a symbol: a linewidth of 3e-5 symbol
// rates.
constexpr float first_phase_drift = 2e-4F;
constexpr float first_sop_drift = 4e-6F;
constexpr float greatest_aided_gain = 0.25F;

//! The format whose polarizations take the 2D points of this one independently.
constellation::sptr planes_of(const constellation& format)
{
    std::vector<sample> points;
    for (uint32_t i = 0; i < format.points_2d().size(); ++i) {
        points.push_back(format.points_2d()[i]);
    }
    std::vector<double> probabilities(points.size());
    for (uint32_t label = 0; label < format.size(); ++label) {
        for (const uint32_t index : format.symbol_of(label)) {
            probabilities[index] += format.probability(label);
        }
    }
    return std::make_shared<constellation>(points, probabilities, "custom");
}

} // namespace

aided_tracker::aided_tracker(const constellation::sptr& format,
                             size_t polarizations,
                             size_t lag)
    : d_format(format),
      d_planes(format->separable() ? format : planes_of(*format)),
      d_slicer(format),
      d_loop(format, static_cast<int64_t>(lag), true, polarizations),
      d_curve(format),
      d_monitor(format->symmetry(),
                harmless_noise * d_curve.spacing() * d_curve.spacing(),
                polarizations)
{
}

void aided_tracker::start(const jones& equalizer,
                          float carrier_rate,
                          float noise,
                          const pilot_schedule& pilots)
{
    const constellation::sptr& decided =
        pilots.layout().sent_delay() != 0 ? d_planes : d_format;
    if (decided != d_slicer.shared_format()) {
        d_slicer = slicer(decided);
        d_loop.set_format(decided);
        d_curve = noise_curve(decided);
    }
    d_monitor.start(noise);
    const auto polarizations = static_cast<float>(d_loop.polarizations());
    const auto gain_for = [&](float drift) {
        return std::min(std::sqrt(drift * 2 * polarizations / d_monitor.noise()),
                        greatest_aided_gain);
    };
    d_loop.start(identity);
    d_loop.adopt({ identity,
                   carrier_rate,
                   gain_for(first_phase_drift),
                   gain_for(first_sop_drift) });
    d_peak_energy = std::max(pilots.peak_energy() * symbol_energy / polarizations,
                             d_slicer.format().peak_energy());
    d_level_energy = first_level_memory;
    resume(equalizer);
}

void aided_tracker::resume(const jones& equalizer)
{
    d_loop.resume(identity);
    d_loop.clear_delay();
    set_equalizer(equalizer);
    d_monitor.restart();
    d_sums = {};
    d_symbols = 0;
    d_jumps = d_doubtful_jumps = 0;
    d_corrections.clear();
    adapt({}, false);
}

simd::known_symbols aided_tracker::for_loop(simd::known_symbols known) const
{
    if (d_loop.polarizations() == 1) {
        known.values.y = known.values.x;
        known.mask_y = known.mask_x;
    }
    return known;
}

// The loop holds its matrix at unit mean power gain, so the rest is a gain before it.
void aided_tracker::set_equalizer(const jones& equalizer)
{
    float largest = 0;
    for (const sample entry : equalizer) {
        largest = std::max({ largest, std::abs(entry.real()), std::abs(entry.imag()) });
    }
    const jones bounded = scaled(equalizer, 1 / largest);
    d_loop.set_equalizer(bounded);
    d_gain = largest * std::sqrt(energy(bounded) / energy(d_loop.equalizer()));
}

// Between its tunings the loop's matrix grows a little, which must not pass into the
// gain.
void aided_tracker::correct_equalizer(const jones& correction)
{
    d_loop.set_equalizer(d_loop.equalizer());
    set_equalizer(product(correction, equalizer()));
}

void aided_tracker::process(
    dual_in in, simd::known_symbols known, dual_out out, size_t valid, size_t certain)
{
    d_loop.begin_interval(lock_state::locked, 0);
    d_loop.expect(for_loop(known));
    simd::condition(
        as_pair(in, d_loop.polarizations()), d_gain, d_limit, d_input.data(), interval);
    // The noise after a burst would be forced onto the pilots that are due there.
    for (size_t p = 0; p < 2; ++p) {
        std::fill(d_input.data()[p] + valid, d_input.data()[p] + interval, 0);
    }
    d_loop.run(d_slicer, d_input.data(), d_filtered.data(), nullptr, interval);
    if (!d_loop.keeps_own_output()) {
        copy_symbols(filtered(), out, interval);
    }
    d_loop.finish(out, nullptr, interval);
    d_gain *= d_loop.take_level();
    observe(known, std::min(valid, certain));
    correct_output(out);
    if (d_symbols % level_period == 0) {
        adapt(known, valid == interval);
    }
}

void aided_tracker::observe(simd::known_symbols known, size_t valid)
{
    for_each_pilot(
        filtered(), known, d_symbols, valid, [this](const pilot_observation& pilot) {
            d_monitor.add(pilot);
            point errors{};
            point symbols = pilot.received; // which stands in for one that is not known
            for (size_t p = 0; p < 2; ++p) {
                if (pilot.known[p] > 0) {
                    errors[p] = pilot.received[p] - pilot.sent[p];
                    symbols[p] = pilot.sent[p];
                    d_sums.along[p] += (errors[p] * std::conj(symbols[p])).real();
                    d_sums.energy[p] += std::norm(symbols[p]);
                }
            }
            d_sums.across +=
                errors[0] * std::conj(symbols[1]) + symbols[0] * std::conj(errors[1]);
        });
    d_symbols += interval;
    if (const auto jump = valid > 0 ? d_monitor.judge(d_symbols) : std::nullopt) {
        correct_equalizer(jump->correction);
        // The jump is measured after all earlier corrections, so they reach back as far.
        for (late_correction& earlier : d_corrections) {
            if (earlier.end > jump->symbol) {
                earlier.first = std::min(earlier.first, jump->symbol);
            }
        }
        d_corrections.push_back({ jump->symbol, d_symbols, jump->correction });
        d_doubtful_jumps += 1;
        d_sums = {};
        if (std::abs(energy(jump->correction) - energy(identity)) > 1e-3F) {
            d_level_energy = jump->pilots;
        }
    }
    // What is fitted to the first pilots after a loss is no jump.
    if (d_monitor.certain_until() > d_symbols - static_cast<int64_t>(interval)) {
        d_jumps += std::min<uint64_t>(std::exchange(d_doubtful_jumps, 0), 1);
    }
}

void aided_tracker::correct_output(dual_out out)
{
    const int64_t end = d_symbols - static_cast<int64_t>(d_loop.delay());
    const int64_t first = end - static_cast<int64_t>(interval);
    for (const late_correction& late : d_corrections) {
        const int64_t from = std::max(late.first, first);
        const int64_t count = std::min(late.end, end) - from;
        if (count > 0) {
            const dual_out symbols = out + static_cast<size_t>(from - first);
            simd::transform(late.matrix, symbols, symbols, static_cast<size_t>(count));
        }
    }
    while (!d_corrections.empty() && d_corrections.front().end <= end) {
        d_corrections.pop_front();
    }
}

void aided_tracker::decide(simd::known_symbols known, dual_out decisions)
{
    simd::decide(d_slicer, filtered(), decisions, interval);
    for_each_pilot(
        filtered(), for_loop(known), 0, interval, [&](const pilot_observation& pilot) {
            for (size_t p = 0; p < 2; ++p) {
                if (pilot.known[p] > 0) {
                    decisions[p][pilot.symbol] = pilot.sent[p];
                }
            }
        });
}

// An LMS update takes the Hermitian part of E[(y - u) u^H] out of the equalizer.
void aided_tracker::adapt(simd::known_symbols known, bool whole)
{
    const float noise = d_monitor.noise();
    const noise_reading reading = d_curve.at_noise(noise);
    d_loop.set_noise(reading);
    d_limit = wild_energy_ratio * (d_peak_energy + symbol_energy * (1 + noise));

    level_sums sums = std::exchange(d_sums, {});
    if (d_monitor.in_doubt()) {
        return;
    }
    const bool single = d_loop.polarizations() == 1;
    if (single) {
        sums.along[1] = sums.along[0];
        sums.energy[1] = sums.energy[0];
    }

    float memory = pilot_level_memory;
    if (whole &&
        noise < reliable_decision_noise * d_curve.spacing() * d_curve.spacing()) {
        dual_buffer<interval> decided;
        decide(known, decided.data());
        const float error =
            simd::residuals(filtered(), decided.data(), interval)[0] / (2 * interval);
        d_monitor.judge_payload(error, d_symbols);
        // A payload of another format, or a jump since the last pilot, leaves more error.
        if (error < 2 * noise) {
            const jones own = simd::outer_sum(decided.data(), decided.data(), interval);
            const jones bias = plus(simd::outer_sum(filtered(), decided.data(), interval),
                                    own,
                                    -static_cast<float>(reading.amplitude));
            sums = { { bias[0].real(), bias[3].real() },
                     { own[0].real(), own[3].real() },
                     bias[1] + std::conj(bias[2]) };
            memory = decided_level_memory;
            const auto mean_error = [&](size_t p) {
                return std::transform_reduce(filtered()[p],
                                             filtered()[p] + interval,
                                             decided.data()[p],
                                             sample(0),
                                             std::plus<>(),
                                             std::minus<>()) /
                       float{ interval };
            };
            const auto [x, y] = std::pair(mean_error(0), mean_error(1));
            d_loop.watch(trace(bias).real() / trace(own).real(),
                         { x.real(), x.imag(), y.real(), y.imag() },
                         error);
        }
    }
    if (const float energy = sums.energy[0] + sums.energy[1];
        memory == pilot_level_memory && energy > 0) {
        d_loop.watch((sums.along[0] + sums.along[1]) / energy,
                     {},
                     noise * symbol_energy * interval / energy);
    }
    const float added = (sums.energy[0] + sums.energy[1]) / 2;
    if (added > 0) {
        d_level_energy = std::max(std::min(d_level_energy + added, memory), 2 * added);
        const sample across = single ? 0 : sums.across / 2.0F;
        const jones excess{ sums.along[0], across, std::conj(across), sums.along[1] };
        correct_equalizer(plus(identity, excess, -1 / d_level_energy));
    }
}

} // namespace gr::poltrack::dsp
