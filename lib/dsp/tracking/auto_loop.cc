// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/tracking/auto_loop.h"

#include "dsp/core/checks.h"
#include "dsp/estimate/noise_curve.h"
#include "dsp/estimate/offset_search.h"
#include "dsp/simd/lock_kernels.h"

#include <utility>

namespace gr::poltrack::dsp {
namespace {

// The process noise before any is measured. On a link without drift it costs 0.1 dB, and
// it holds the drift that is usual at the FEC threshold.
constexpr double first_phase_noise = 0.015;
constexpr double first_sop_noise = 1e-3;

// A single polarization has no SOP. This holds those three angles still, where a zero
// would give the smoother a zero to divide by.
constexpr double still_sop_noise = 1e-24;

// Before the noise is measured, it is taken as that of a BER near 1e-2: in spacings
// squared, and with the slope that goes with that.
constexpr float first_noise = 0.1F;
constexpr float first_slope = 0.6F;

// A block may be so long that the drift within it, summed over the four angles, is this
// share of the variance of one measurement. That adds a twentieth to the noise that the
// decisions see, and the smoother takes nearly all of it out again. Without a smoother it
// stays in the output.
constexpr double block_drift = 0.2;
constexpr double unsmoothed_block_drift = 0.02;

// Until the gains are this many symbols old, the drift may be far greater than they say.
constexpr double untuned_age = 400;
constexpr size_t untuned_block = 2;

// Once they are this many symbols old, the gains and rates change only every few
// intervals.
constexpr double settled_age = 4000;
constexpr size_t settled_tuning_period = 4 * simd::update_interval;

// The soft decisions assume more noise than is measured, the more so the faster the
// drift: the filter's own error grows with a point's amplitude, and has heavy tails.
// These factors gave the fewest errors from the FEC threshold to three times the paper's
// drift.
constexpr double caution_per_drift = 6;

// A slip is looked for when an interval's phase steps have this many times their usual
// power. Another phase must then leave less than this share of the error.
constexpr double slip_suspicion = 1.6;
constexpr float incumbent_advantage = 0.7F;

// In radians a symbol. In noise the rates wander, and the kernel's series hold only for
// these.
constexpr float fastest_carrier = 1.6F;
constexpr float fastest_split = static_cast<float>(pi * greatest_carrier_difference);
constexpr float fastest_sop = 0.02F;

// A rotation about S1 counts as two carriers from this many radians a symbol on, if it is
// so many times the rest. X and Y then turn apart by no more than the third in a block.
constexpr float least_split = 2e-4F;
constexpr float split_dominance = 4;
constexpr double split_in_a_block = 0.5;

// Without lock for so many symbols, the level, the leak and the ramps start afresh.
constexpr size_t longest_outage = 3200;
// A value that is rough is as good as one from so many known symbols.
constexpr float rough_symbols = 20;
constexpr float level_trim_step = 0.03F;
// Errors below this power wake no side filter.
constexpr float least_watched_error = 1e-4F;

// The share of the measured imbalance that an LMS update of the PDL takes out.
constexpr float pdl_step = 0.2F;

// In symbols, for the steady rates that are reported.
constexpr double rate_memory = 20000;
constexpr double rate_memory_growth = 1.0 / 3;
// The mean of a rate stays within so many deviations of the rate itself.
constexpr double plain_deviations = 4;

simd::angles tributaries_of(const point& value)
{
    return { value[0].real(), value[0].imag(), value[1].real(), value[1].imag() };
}

//! A matrix's greatest power gain over its least, in dB. It is NaN or infinite for a
//! singular one.
double pdl_db_of(const jones& m)
{
    const double ratio = energy(m) / (2 * std::sqrt(double{ std::norm(determinant(m)) }));
    return 20 / std::log(10) * std::acosh(std::max(ratio, 1.0));
}

//! Whether that is below a limit, without the logarithm.
bool has_pdl_below(const jones& m, double limit_db)
{
    const double ratio = std::pow(10, limit_db / 10);
    return energy(m) * energy(m) < (ratio + 2 + 1 / ratio) * std::norm(determinant(m));
}

} // namespace

auto_loop::auto_loop(const constellation::sptr& format,
                     int64_t delay,
                     bool follow_level,
                     size_t polarizations)
    : d_polarizations(polarizations),
      d_slicer(format),
      d_smoother(check_count("delay", delay, 0, 65536)),
      d_follow_level(follow_level)
{
    auto_loop::start(identity);
}

void auto_loop::start(const jones& equalizer)
{
    d_filter = {};
    d_level_trim = 0;
    d_level.reset(d_filter.level);
    d_leak.reset(d_filter.leak);
    d_filter.noise = first_noise * d_slicer.spacing() * d_slicer.spacing();
    d_filter.slope = first_slope;
    d_noise_measured = false;
    d_received = d_filtered = 0;
    set_equalizer(equalizer);
    restart_tuning(first_phase_noise, first_sop_noise);
}

void auto_loop::resume(const jones& equalizer)
{
    filter_pending(true);
    set_equalizer(equalizer);
    d_filter.memory = {};
    // They belong to the rotation that has ended.
    d_filter.leak.value = d_filter.leak.rate = {};
}

void auto_loop::adopt(const candidate& better)
{
    resume(better.equalizer);
    d_filter.rate = { better.carrier_rate, 0, 0, 0 };
    set_rate_between(better.split);
    d_leak.reset(d_filter.leak);
    restart_tuning(better.phase_gain * better.phase_gain * first_slope,
                   better.sop_gain * better.sop_gain * first_slope);
}

void auto_loop::presume_split(float split)
{
    set_rate_between(split);
    set_gains();
}

void auto_loop::presume_moving_level(float rate)
{
    d_level.wake(d_filter.level);
    d_filter.level.rate.fill(rate);
}

void auto_loop::presume_moving_leak(const point& leak)
{
    d_leak.reset(d_filter.leak);
    d_leak.wake(d_filter.leak, 1 / rough_symbols);
    d_filter.leak.value = tributaries_of(leak);
}

std::optional<point> auto_loop::moving_leak() const
{
    const auto [xi, xq, yi, yq] = d_filter.leak.value;
    return d_filter.leak.awake ? std::optional(point{ sample(xi, xq), sample(yi, yq) })
                               : std::nullopt;
}

void auto_loop::set_known_leak(const point& leak)
{
    d_filter.known_leak = tributaries_of(leak);
}

void auto_loop::hand_over(double rate, double ramp)
{
    d_filter.rate[0] -= static_cast<float>(rate);
    d_mean_rate[0] -= rate;
    d_carrier_rate.hand_over(ramp);
}

void auto_loop::set_rate_between(float rate)
{
    const bool apart =
        std::abs(rate) >
        std::max(least_split,
                 split_dominance * std::hypot(d_filter.rate[2], d_filter.rate[3]));
    d_filter.split = apart ? rate : 0;
    d_filter.rate[1] = apart ? 0 : std::clamp(rate, -fastest_sop, fastest_sop);
}

float auto_loop::take_level() { return 1 + std::exchange(d_filter.level.value, {})[0]; }

void auto_loop::doubt_level()
{
    d_filter.level.value = {};
    d_level.wake(d_filter.level, 1 / rough_symbols);
}

void auto_loop::restart_tuning(double phase_noise, double sop_noise)
{
    d_phase.restart(phase_noise);
    d_between.restart(d_polarizations == 2 ? sop_noise : still_sop_noise);
    d_sop = d_between;
    d_carrier_rate = d_split_rate = {};
    d_outage = 0;
    d_filter.sums = {};
    d_locked_symbols = 0;
    set_gains();
    for (size_t i = 0; i < d_filter.variance.size(); ++i) {
        d_filter.variance[i] = std::sqrt(d_filter.process_noise[i] / first_slope);
    }
}

// The channel that G undoes has unit mean power gain, so PDL leaves the level to the AGC.
void auto_loop::set_equalizer(const jones& g)
{
    if (d_polarizations == 1) {
        d_filter.matrix = simd::to_columns(nearest_unitary({ g[0], 0, 0, g[0] }));
        return;
    }
    // The margin lets a matrix stay that has come to rest on the limit.
    const bool usable = has_pdl_below(g, greatest_pdl_db + 1);
    d_filter.matrix = simd::to_columns(
        usable ? scaled(g, std::sqrt(energy(g) / (2 * std::norm(determinant(g)))))
               : nearest_unitary(g));
}

void auto_loop::set_format(const constellation::sptr& format)
{
    filter_pending(true);
    d_slicer = soft_slicer(format);
    d_noise_measured = false;
}

void auto_loop::clear_delay()
{
    d_smoother.reset();
    d_received = d_filtered = 0;
}

void auto_loop::filter_pending(bool flush)
{
    const size_t pending = d_received - d_filtered;
    if (pending == 0) {
        return;
    }
    simd::history_cursor& cursor = d_smoother.cursor();
    const size_t column = cursor.column;
    simd::track_forward(d_slicer,
                        d_filter,
                        d_input + d_filtered,
                        d_known + d_filtered,
                        pending,
                        flush,
                        d_smoother.history(),
                        cursor);
    d_filtered += cursor.column - column;
}

void auto_loop::run(
    slicer& /*format*/, dual_in in, dual_out out, jones* equalizers, size_t n)
{
    if (d_received == 0) {
        d_input = in;
    }
    const simd::history_cursor first = d_smoother.cursor();
    size_t repeated = d_received - d_filtered; // symbols of the first block
    d_received += n;
    filter_pending(d_received == interval);

    if (out.x != nullptr) {
        simd::filtered_symbols(d_smoother.history(), first.column + repeated, out, n);
    }
    for (size_t done = 0, index = first.record; equalizers != nullptr && done < n;
         ++index) {
        const simd::block_record& record = d_smoother.history()[index];
        std::array<jones, simd::max_block> applied;
        simd::filtered_equalizers(record, applied.data());
        std::copy_n(
            applied.data() + repeated, record.length - repeated, equalizers + done);
        done += record.length - std::exchange(repeated, 0);
    }
}

void auto_loop::finish(dual_out out, jones* equalizers, size_t n)
{
    if (delay() > 0) {
        d_smoother.advance(out, equalizers, n);
    }
}

void auto_loop::reverse()
{
    for (size_t i = 0; i < d_mean_rate.size(); ++i) {
        d_filter.rate[i] = -d_filter.rate[i];
        d_mean_rate[i] = -d_mean_rate[i];
        d_filter.level.rate[i] = -d_filter.level.rate[i];
        d_filter.leak.rate[i] = -d_filter.leak.rate[i];
    }
    d_filter.split = -d_filter.split;
    d_filter.sums = {};
}

void auto_loop::set_noise(const noise_reading& noise)
{
    d_filter.noise = static_cast<float>(noise.noise);
    const double share = (d_filter.caution - 1) / (greatest_caution - 1);
    d_filter.slope =
        static_cast<float>(noise.slope + share * (noise.cautious_slope - noise.slope));
    const double beyond_least = std::max(d_filter.caution - least_caution, 0.0) /
                                (greatest_caution - least_caution);
    d_filter.shrinkage = static_cast<float>(
        noise.shrinkage + beyond_least * (noise.cautious_shrinkage - noise.shrinkage) +
        d_level_trim * noise.noise);
    d_noise_measured = true;
}

void auto_loop::watch(float level_error, const simd::angles& mean_error, float error)
{
    const float variance = std::max(error, least_watched_error) / (2 * interval);
    // What is left on average comes from the level filter's own bias.
    d_level_trim =
        d_filter.level.awake
            ? std::clamp(d_level_trim - level_trim_step * level_error /
                                            std::max(d_filter.noise, least_watched_error),
                         -1.0F,
                         1.0F)
            : 0;
    if (d_follow_level) {
        d_level.watch(d_filter.level,
                      { level_error },
                      variance / static_cast<float>(d_polarizations));
    }
    d_leak.watch(d_filter.leak, mean_error, variance);
}

void auto_loop::observe(const simd::interval_fit& fit, const noise_reading& noise)
{
    set_noise(noise);
    if (d_lock_state == lock_state::locked) {
        watch(static_cast<float>((1 + fit.bias / fit.decision_energy) / noise.amplitude -
                                 1),
              fit.mean_error,
              fit.error / 2);
    }

    if (d_polarizations == 1) {
        return;
    }

    // The Hermitian, traceless part of E[e u^H] is what G has too much of.
    const float along = pdl_step * fit.gain_imbalance / 2;
    // Two carriers have turned the crosstalk since the middle of the interval.
    const sample across =
        pdl_step / 2 * fit.crosstalk * std::polar(1.0F, -d_filter.split * interval);
    const jones g =
        product({ 1 - along, -across, -std::conj(across), 1 + along }, equalizer());
    if (has_pdl_below(g, greatest_pdl_db)) {
        set_equalizer(g);
    }
}

void auto_loop::begin_interval(lock_state now, size_t /*elapsed*/)
{
    filter_pending(true);
    d_lock_state = now;
    if (now != lock_state::locked) {
        d_locked_symbols = 0;
    }
    d_outage = now == lock_state::locked ? 0 : d_outage + d_received;
    if (d_outage >= longest_outage) {
        d_outage = 0;
        d_level.reset(d_filter.level);
        d_leak.reset(d_filter.leak);
        d_carrier_rate.drop_ramp();
        d_split_rate.drop_ramp();
    }
    // Short blocks mean large steps, which take G off the rotations sooner.
    const bool calm = d_phase.age() > settled_age && d_filter.block_length > 2 &&
                      !d_carrier_rate.hurried() && !d_filter.level.awake;
    if (d_filter.sums.symbols >= (calm ? settled_tuning_period : interval)) {
        if (d_received == interval && d_filter.block_length <= 2 && !d_known.any() &&
            d_filter.sums.square[0] >
                slip_suspicion * interval * d_phase.usual_square()) {
            end_slip();
        }
        tune();
        set_equalizer(equalizer());
    }
    d_smoother.begin_interval();
    d_known = {};
    d_received = d_filtered = 0;
}

void auto_loop::tune()
{
    const simd::update_sums sums = std::exchange(d_filter.sums, {});
    d_phase.update(sums, 0, 1);
    if (d_polarizations == 2) {
        d_between.update(sums, 1, 2);
        d_sop.update(sums, 2, 4);
        d_between.tie(d_sop, 1.0 / 3, static_cast<double>(sums.symbols));
    }
    d_level.tune(d_filter.level);
    d_leak.tune(d_filter.leak);
    follow_rates(sums);
    set_gains();
}

void auto_loop::follow_rates(const simd::update_sums& sums)
{
    const auto symbols = static_cast<double>(sums.symbols);
    const double weight =
        symbols / std::min(symbols + d_locked_symbols * rate_memory_growth, rate_memory);
    d_locked_symbols += symbols;

    simd::angles& rate = d_filter.rate;
    // A rotation of the sphere turns the errors across its axis, on which a loop that
    // also learns a ramp would be unstable.
    const bool apart = d_filter.split != 0;
    const std::array changes{ d_carrier_rate.update(sums.step[0], symbols, d_phase),
                              apart
                                  ? d_split_rate.update(sums.step[1], symbols, d_between)
                                  : d_between.rate_gain() * sums.step[1],
                              d_sop.rate_gain() * sums.step[2],
                              d_sop.rate_gain() * sums.step[3] };
    rate[1] += d_filter.split;
    constexpr simd::angles fastest{
        fastest_carrier, fastest_split, fastest_sop, fastest_sop
    };
    for (size_t i = 0; i < rate.size(); ++i) {
        rate[i] =
            std::clamp(rate[i] + static_cast<float>(changes[i]), -fastest[i], fastest[i]);
        d_mean_rate[i] += (rate[i] - d_mean_rate[i]) * weight;
    }
    if (std::abs(rate[0]) == fastest_carrier) {
        d_carrier_rate.drop_ramp();
    }
    set_rate_between(rate[1]);

    // The offset that is reported is that of now, however it moves.
    const double stray = plain_deviations * d_carrier_rate.deviation(d_phase);
    d_mean_rate[0] =
        std::clamp(d_mean_rate[0] + d_carrier_rate.plain_ramp(d_phase) * symbols,
                   rate[0] - stray,
                   rate[0] + stray);
}

void auto_loop::set_gains()
{
    d_filter.process_noise.fill(static_cast<float>(d_sop.process_noise()));
    d_filter.process_noise[0] = static_cast<float>(d_phase.process_noise());
    d_filter.process_noise[1] = static_cast<float>(d_between.process_noise());

    // One polarization measures an angle with twice the variance.
    const double drift = (d_phase.process_noise() + d_between.process_noise() +
                          2 * d_sop.process_noise()) *
                         symbol_energy / static_cast<double>(d_polarizations);
    d_filter.caution = static_cast<float>(
        std::min(least_caution + caution_per_drift * drift, greatest_caution));

    // The smoother must have a few blocks to look ahead over.
    const double longest =
        delay() > 0 ? std::min(block_drift / drift, static_cast<double>(delay()) / 4)
                    : unsmoothed_block_drift / drift;
    d_filter.block_length = d_phase.age() < untuned_age ? untuned_block : simd::max_block;
    while (
        d_filter.block_length > 1 &&
        static_cast<double>(d_filter.block_length) >
            std::min(longest, split_in_a_block / (2 * std::abs(d_filter.split) + 1e-9))) {
        d_filter.block_length /= 2;
    }
}

// A slipping phase can linger in a false minimum for hundreds of symbols. If the last
// ones fit far better at another phase, the loop jumps there.
void auto_loop::end_slip()
{
    constexpr size_t span = 32;
    constexpr int test_phases = 12;
    dual_buffer<span> recent;
    dual_buffer<span> rotated;
    dual_buffer<span> decided;
    simd::filtered_symbols(
        d_smoother.history(), d_smoother.cursor().column - span, recent.data(), span);
    float least = 0;
    sample best = 1;
    for (int i = 0; i < test_phases; ++i) {
        const sample rotation(std::polar(1.0,
                                         2 * pi * std::remainder(i, test_phases) /
                                             test_phases / format().symmetry()));
        simd::transform(scaled(identity, rotation), recent.data(), rotated.data(), span);
        simd::decide(d_slicer.hard(), rotated.data(), decided.data(), span);
        const float error = simd::residuals(rotated.data(), decided.data(), span)[0] *
                            (i == 0 ? incumbent_advantage : 1.0F);
        if (i == 0 || error < least) {
            least = error;
            best = rotation;
        }
    }
    set_equalizer(scaled(equalizer(), best));
}

link_estimate auto_loop::estimate() const
{
    constexpr double unknown = std::numeric_limits<double>::quiet_NaN();
    if (d_lock_state != lock_state::locked || !d_noise_measured) {
        return { unknown, unknown, unknown, unknown, unknown, unknown };
    }
    // Part of what the decisions see is the filter's own error, in each of four angles.
    const double disturbance = d_filter.noise;
    const double noise =
        std::max(disturbance - d_phase.error() - d_between.error() - 2 * d_sop.error(),
                 disturbance / 10);
    link_estimate link{ -10 * std::log10(std::max(noise, 1e-15)),
                        d_phase.drift() / (2 * pi),
                        (d_between.drift() + 2 * d_sop.drift()) / (6 * pi),
                        d_mean_rate[0] / (2 * pi),
                        2 * std::hypot(d_mean_rate[1], d_mean_rate[2], d_mean_rate[3]),
                        pdl_db_of(equalizer()) };
    if (d_polarizations == 1) {
        link.pol_linewidth = link.sop_rate = link.pdl_db = unknown;
    }
    return link;
}

} // namespace gr::poltrack::dsp
