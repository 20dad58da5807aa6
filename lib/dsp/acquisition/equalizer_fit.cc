// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/acquisition/equalizer_fit.h"

#include "dsp/acquisition/blind_level.h"
#include "dsp/acquisition/blind_start.h"
#include "dsp/acquisition/carrier_search.h"
#include "dsp/estimate/moment_check.h"
#include "dsp/estimate/spectrum.h"
#include "dsp/simd/array_kernels.h"

namespace gr::poltrack::dsp {
namespace {

// Two outputs of one signal make the response singular. 20 dB of PDL would give 0.2.
constexpr float least_regularity = 0.2F;

} // namespace

equalizer_fit::equalizer_fit(const receiver_design& design,
                             dual_record samples,
                             equalizer_solution start)
    : d_design(design),
      d_samples(std::move(samples)),
      d_solution(std::move(start)),
      d_path(d_samples.size() / 2, d_solution.split),
      d_equalized(d_samples.size() / 2, image_canceller::margin),
      d_distorted(d_equalized),
      d_recovered(d_equalized),
      d_errors(symbols()),
      d_tap_errors(symbols())
{
    d_solution.mirror.reset();
    for (size_t p = 0; p < design.polarizations; ++p) {
        d_noise[p] = design.densities[d_solution.noise_levels[p]].noise();
    }
}

std::vector<std::vector<sample>> equalizer_fit::harmonics() const
{
    dual_record steady(symbols());
    d_path.level(d_equalized.data(), steady.data());
    std::vector<std::vector<sample>> tones;
    for (size_t p = 0; p < d_design.polarizations; ++p) {
        tones.push_back(carrier_harmonic(
            d_design, d_solution.noise_levels[p], steady.data()[p], symbols()));
    }
    return tones;
}

void equalizer_fit::equalize()
{
    d_equalized = d_solution.taps.apply(d_samples.view(), image_canceller::margin);
}

void equalizer_fit::equalize_and_level()
{
    equalize();
    d_path.set_levels(levelling_path(d_equalized, carrier_path::phase_span));
}

void equalizer_fit::follow_harmonics()
{
    const unsigned harmonic = d_design.densities.harmonic();
    d_path.follow_harmonics(harmonics(), harmonic);
    if (harmonic != d_design.settings.format->symmetry() || d_solution.image.active()) {
        try_rotations();
    }
}

void equalizer_fit::find_phase()
{
    equalize_and_level();
    follow_harmonics();
    remove_carrier();
    decide(false);
    learn(false, 1);
    remove_carrier();
    decide(true);
}

bool equalizer_fit::find_carrier(double range, bool steady)
{
    const unsigned harmonic = d_design.densities.harmonic();
    equalize_and_level();
    std::vector<std::vector<sample>> tones = harmonics();
    if (steady && split() != 0) {
        const dual_out both{ tones[0].data(), tones[1].data() };
        turn_apart(0, -2 * pi * split() * harmonic, both, both, symbols());
    }
    const auto found = search_carrier(std::move(tones), harmonic, range, steady);
    if (!found) {
        return false;
    }
    remove_offset(found->sweep);
    d_path.set_split(steady ? split() : found->split);
    follow_harmonics();
    return true;
}

void equalizer_fit::remove_offset(const chirp& offset)
{
    butterfly_taps& taps = d_solution.taps;
    remove_chirp({ offset.frequency / 2, offset.ramp / 4 },
                 -static_cast<double>(d_samples.margin()),
                 d_samples.whole(),
                 d_samples.whole_size());
    const double middle = offset.at(static_cast<double>(symbols()) / 2);
    for (std::ptrdiff_t j = -taps.reach(); j <= taps.reach(); ++j) {
        taps[j] = scaled(taps[j], unit_phasor(pi * middle * static_cast<double>(j)));
    }
    d_solution.carrier = { carrier().frequency + offset.frequency,
                           carrier().ramp + offset.ramp };
    remove_chirp(offset, 0, d_equalized.data(), symbols());
}

bool equalizer_fit::find_pilots(aided_tracker& tracker)
{
    equalize_and_level();
    // The pilots are sought at one carrier. A blind fit has parted X and Y if there are
    // two.
    dual_record together = d_equalized;
    d_path.level(together.data(), together.data());
    turn_apart(0,
               -2 * pi * split(),
               together.data(),
               together.data(),
               split() != 0 ? symbols() : 0);
    auto start = start_by_pilots(d_design.settings.pilots, together, tracker);
    if (!start) {
        return false;
    }
    remove_offset({ start->offset });
    d_regression.reset();
    const jones middle = start->equalizers[start->equalizers.size() / 2];
    d_solution.taps.multiply(middle);
    for (jones& equalizer : start->equalizers) {
        equalizer = product(equalizer, inverse(middle));
    }
    d_path.follow_equalizers(start->equalizers, aided_tracker::interval);
    d_path.set_split(std::norm(middle[0]) > std::norm(middle[1]) ? split() : -split());
    d_solution.pilots = start->pilots;
    d_solution.noise_levels.fill(d_design.densities.nearest_level(start->noise));
    d_noise.fill(start->noise);
    return true;
}

pilot_row equalizer_fit::pilots(size_t polarization, size_t first) const
{
    return { d_solution.pilots.get(), polarization, static_cast<int64_t>(first) };
}

// The harmonic leaves the phase open by a step, which the format or its distortion may
// tell.
void equalizer_fit::try_rotations()
{
    const unsigned harmonic = d_design.densities.harmonic();
    const sample step = unit_phasor(2 * pi / harmonic);
    point best{ 1, 1 };
    std::array<double, 2> most{ -1e30, -1e30 };
    for (unsigned i = 0; i < harmonic; ++i) {
        remove_carrier();
        for (size_t p = 0; p < d_design.polarizations; ++p) {
            const double contrast =
                d_design.densities[d_solution.noise_levels[p]]
                    .evaluate(d_recovered.data()[p], 1, nullptr, symbols())
                    .contrast;
            if (contrast > most[p]) {
                most[p] = contrast;
                best[p] = unit_phasor(2 * pi * i / harmonic);
            }
        }
        d_path.multiply(diagonal(step, step));
    }
    d_path.multiply(diagonal(best[0], best[1]));
}

// Decisions pull a leak of over half the points' spacing on to a whole one. The symbols'
// mean has no such false minimum, but data that is not random has a mean of its own.
void equalizer_fit::try_centring()
{
    constexpr float plain_deviations = 4;
    const auto count = static_cast<float>(symbols());
    point change{};
    for (size_t p = 0; p < d_design.polarizations; ++p) {
        const sample* y = d_recovered.data()[p];
        const sample sum = std::accumulate(y, y + symbols(), sample(0));
        change[p] =
            std::abs(sum) > plain_deviations * std::sqrt(count) ? -sum / count : 0;
    }
    if (change == point{}) {
        return;
    }
    const double before = contrast();
    const auto state = std::tuple(d_solution, d_path, d_noise);
    d_solution.image.move_leak(change);
    recover();
    if (!(contrast() > before)) {
        std::tie(d_solution, d_path, d_noise) = state;
        recover();
    }
}

void equalizer_fit::remove_carrier()
{
    d_path.undo(d_equalized.data(), d_distorted.data());
    for (size_t k = 0; k < symbols(); k += equalizer_block) {
        d_solution.image.correct(
            d_distorted.data() + k, d_recovered.data() + k, d_recovered.data() + k);
    }
    simd::add_tone(d_solution.image.applied_leak(), 0, d_recovered.data(), symbols());
    d_leak.add_to(d_recovered.data());
    if (d_mirror) {
        d_mirror->correct(
            *d_solution.mirror, d_solution.taps.response(0), d_path, d_recovered.data());
    }
    if (d_solution.echoes.active()) {
        d_with_echoes = d_recovered;
        for (size_t k = 0; k < symbols(); k += equalizer_block) {
            d_solution.echoes.add(echo_canceller::reader_of(d_with_echoes.view().part(
                                      static_cast<int64_t>(k), equalizer_block)),
                                  d_recovered.data() + k);
        }
    }

    // Each polarization gets the power of its points and its noise.
    const std::array<float, 2> energies = simd::energies(d_recovered.data(), symbols());
    point gains{ 1, 1 };
    for (size_t p = 0; p < d_design.polarizations; ++p) {
        gains[p] = std::sqrt((pilots(p).mean_power(symbols()) + d_noise[p]) *
                             static_cast<float>(symbols()) / (energies[p] + 1e-20F));
    }
    d_path.multiply(diagonal(gains[0], gains[1]));
    simd::transform(
        diagonal(gains[0], gains[1]), d_recovered.data(), d_recovered.data(), symbols());
}

void equalizer_fit::fit_noise_level(size_t polarization)
{
    constexpr size_t enough = 4800; // symbols, from the middle of the record
    const size_t n = std::min(symbols(), enough);
    const size_t first = (symbols() - n) / 2;
    const sample* y = d_recovered.data()[polarization] + first;
    size_t& level = d_solution.noise_levels[polarization];
    const size_t end = std::min(level + 2, d_design.densities.size());
    double most = -1e30;
    for (size_t tried = level - std::min<size_t>(level, 3); tried < end; ++tried) {
        const symbol_density& density = d_design.densities[tried];
        const float gain = std::sqrt((1 + density.noise()) / (1 + d_noise[polarization]));
        if (const double contrast = pilots(polarization, first)
                                        .evaluate(density, y, gain, nullptr, n)
                                        .contrast;
            contrast > most) {
            most = contrast;
            level = tried;
        }
    }
}

void equalizer_fit::decide(bool fit_levels)
{
    const size_t n = symbols();
    d_passes += 1;
    d_phase_curvature = 0;
    for (size_t p = 0; p < d_design.polarizations; ++p) {
        if (fit_levels) {
            fit_noise_level(p);
        }
        const symbol_density& density = d_design.densities[d_solution.noise_levels[p]];
        const sample* y = d_recovered.data()[p];
        sample* errors = d_errors.data()[p];
        const soft_statistics& sums = d_statistics[p] =
            pilots(p).evaluate(density, y, 1, errors, n);
        // This is Fisher's identity, which also holds below the ladder's lowest level.
        d_noise[p] = static_cast<float>(
            sums.error_energy /
            std::max(sums.slope, sums.error_energy / (2 * density.noise()) + 1e-30));

        // An error along the symbols themselves is the noise's, and would only shrink
        // them.
        const jones moments = simd::outer_sum({ errors, y }, { y, y }, n);
        const float along = moments[0].real() / (moments[2].real() + 1e-30F);
        const float slope =
            std::max(static_cast<float>(sums.slope / static_cast<double>(n)) + along,
                     0.1F * density.noise());
        double across = 0;
        for (size_t k = 0; k < n; ++k) {
            across += std::pow((errors[k] * std::conj(y[k])).imag(), 2);
            errors[k] = (errors[k] - along * y[k]) / slope;
        }
        d_phase_curvature += static_cast<float>(2 * across / static_cast<double>(n)) /
                             ((d_noise[p] + 1e-12F) * slope);
    }
    d_phase_curvature = std::max(d_phase_curvature, 0.1F);
    d_path.redo(d_errors.data(), d_tap_errors.data());
}

void equalizer_fit::recover()
{
    equalize();
    remove_carrier();
    decide(true);
}

// The taps and the cancellers can explain the same error, so they move in turn.
void equalizer_fit::learn(bool all, float step)
{
    if (all && !d_regression) {
        d_regression.emplace(d_samples, d_design.reach);
    }
    if (all && d_design.settings.correct_iq) {
        d_solution.image.find_copies(
            d_distorted.data(), d_errors.data(), symbols(), distinct());
        d_solution.image.learn(d_distorted.data(),
                               d_errors.data(),
                               symbols(),
                               distinct(),
                               step,
                               std::max(d_noise[0], d_noise[1]));
    }
    for (size_t k = 0; all && d_solution.echoes.active() && k < symbols();
         k += equalizer_block) {
        d_solution.echoes.learn(echo_canceller::reader_of(d_with_echoes.view().part(
                                    static_cast<int64_t>(k), equalizer_block)),
                                d_errors.data() + k,
                                step * equalizer_block / static_cast<float>(symbols()));
    }
    if (d_mirror) {
        d_mirror->learn(*d_solution.mirror, d_errors, step);
    }
    if (d_mirror || (all && (d_solution.image.active() || d_solution.echoes.active()))) {
        remove_carrier();
        decide(false);
    }
    if (all) {
        d_solution.autocorrelation = d_regression->autocorrelation();
        d_solution.fitted_symbols = symbols();
        d_regression->step(d_samples, d_tap_errors.data(), step, d_solution.taps);
    }
    d_leak.learn(d_errors.data(), symbols(), step);
    const float sop_curvature =
        d_design.polarizations == 2 ? 2 + d_noise[0] + d_noise[1] : 0;
    d_path.learn(d_recovered.data(),
                 d_errors.data(),
                 d_phase_curvature / step,
                 sop_curvature / step);
}

void equalizer_fit::converge(bool all)
{
    // In nats a symbol. At high SNR it is 0.01 dB.
    constexpr double least_gain = 2e-3;
    const int most_steps = all ? 30 : 2;
    recover();
    if (all && d_design.settings.correct_iq) {
        try_centring();
    }
    float step = 1;
    for (int count = 0, idle = 0; count < most_steps && idle < 2; ++count) {
        const double before = contrast();
        const float regular_enough = std::min(2 * least_regularity, 0.95F * regularity());
        const auto state = std::tuple(d_solution, d_path, d_leak, d_noise);
        learn(all, step);
        recover();
        // A faint contrast may be the foot of a steep climb, so small gains count there.
        const double noticeable = least_gain * std::min(10 * std::abs(before), 1.0);
        if (!(contrast() > before - 3 * noticeable) || regularity() < regular_enough) {
            // The step overshot, as it can on a short pattern, or it merges two copies of
            // one.
            std::tie(d_solution, d_path, d_leak, d_noise) = state;
            recover();
            step /= 2;
            idle += step < 0.2F ? 2 : 0;
        } else {
            idle = contrast() - before > noticeable ? 0 : idle + 1;
        }
    }
}

bool equalizer_fit::align()
{
    butterfly_taps taps = d_solution.taps;
    const jones middle = d_path.matrix_at(symbols() / 2);
    taps.multiply(middle);
    const std::array<int, 2> delays = aligning_delays(taps, d_design.polarizations);
    if (delays == std::array{ 0, 0 }) {
        return false;
    }
    taps.delay_output(0, delays[0]);
    taps.delay_output(1, delays[1]);
    taps.multiply(inverse(middle));
    d_solution.taps = taps;
    return true;
}

void equalizer_fit::replace_samples(dual_record samples)
{
    d_samples = std::move(samples);
}

void equalizer_fit::add_mirror(double distance, int64_t delay, dual_record samples)
{
    d_solution.mirror = { distance, delay, butterfly_taps(d_design.reach) };
    d_solution.mirror->taps[0] = {};
    d_mirror.emplace(std::move(samples));
}

std::optional<mirror_place> equalizer_fit::look_for_mirror(const dual_record& samples,
                                                           int64_t reach) const
{
    return find_mirror(
        undone_alike(samples, d_solution.taps.response(0), d_path), d_errors, reach);
}

void equalizer_fit::look_for_twin(const dual_record& samples, int64_t reach)
{
    dual_record conjugated(symbols());
    conjugate(d_recovered.data(), conjugated.data(), symbols());
    d_solution.has_twin =
        d_solution.has_twin ||
        find_mirror(undone_alike(samples, d_solution.taps.response(0), d_path),
                    conjugated,
                    reach);
}

// Below the ladder's lowest level decisions are certain, and the likelihood goes on as a
// Gaussian's. So the contrast keeps its sense at any SNR.
double equalizer_fit::contrast() const
{
    constexpr double least_noise = 1e-5;
    double sum = 0;
    for (size_t p = 0; p < d_design.polarizations; ++p) {
        const double ratio =
            std::min((d_noise[p] + least_noise) / d_design.densities.noise_at(0), 1.0);
        sum += d_statistics[p].contrast / static_cast<double>(symbols()) + ratio - 1 -
               std::log(ratio);
    }
    return sum / static_cast<double>(d_design.polarizations);
}

bool equalizer_fit::promising() const
{
    // In nats. Smoothing the phase of noise gains less than this.
    constexpr double least_evidence = 30;
    if (d_solution.pilots) {
        return true;
    }
    for (size_t p = 0; p < d_design.polarizations; ++p) {
        const double expected =
            d_design.densities[d_solution.noise_levels[p]].information() *
            static_cast<double>(symbols());
        if (!(d_statistics[p].phase_evidence > std::max(expected / 2, least_evidence))) {
            return false;
        }
    }
    return true;
}

// If I and Q come from different symbols, each shows the lattice whenever the rotating
// carrier passes an axis. That is evidence on average, but it comes and goes at four
// times the offset.
bool equalizer_fit::has_beating_evidence(size_t polarization) const
{
    // No such lock has been seen with this little noise.
    constexpr size_t clear_level = 2;
    constexpr size_t enough = 8192;
    constexpr double greatest_depth = 0.15;
    constexpr double least_height = 9;
    const size_t level = d_solution.noise_levels[polarization];
    if (level <= clear_level || distinct() < symbols()) {
        return false;
    }
    std::vector<sample> evidence(std::min(symbols(), enough));
    const double mean =
        d_statistics[polarization].phase_evidence / static_cast<double>(symbols());
    const symbol_density& density = d_design.densities[level];
    for (size_t k = 0; k < evidence.size(); ++k) {
        evidence[k] = static_cast<float>(
            density.evaluate(d_recovered.data()[polarization] + k, 1, nullptr, 1)
                .phase_evidence -
            mean);
    }
    const spectral_line line = strongest_line({ evidence }, 0.5);
    return line.height > least_height && line.amplitude > greatest_depth * mean;
}

bool equalizer_fit::shows_format() const
{
    const std::array<size_t, 2>& levels = d_solution.noise_levels;
    return std::max(levels[0], levels[d_design.polarizations - 1]) <=
               noisiest_locked_level &&
           promising();
}

bool equalizer_fit::has_moments() const
{
    moment_check moments;
    moments.add(d_recovered.data().x, symbols(), d_noise[0]);
    return moments.passes(d_design.densities);
}

// This is the run with the greatest sum of evidence. An end is cut off only if the
// evidence there is plainly against the format, and it is longer than the pulses that an
// edge cuts.
std::array<size_t, 2> equalizer_fit::best_stretch() const
{
    constexpr size_t group = carrier_path::phase_span;
    constexpr double plain_nats = 30;
    constexpr double quiet_power = 0.25;
    constexpr size_t shortest_cut = 64;
    std::array<size_t, 2> best{ 0, symbols() };
    std::array<double, 2> sums_at_best{};
    size_t first = 0;
    double sum = 0;
    double lowest = 0;
    for (size_t k = 0; k < symbols() && !d_solution.pilots; k += group) {
        for (size_t p = 0; p < d_design.polarizations; ++p) {
            sum += d_design.densities[d_solution.noise_levels[p]]
                       .evaluate(d_recovered.data()[p] + k, 1, nullptr, group)
                       .phase_evidence;
        }
        // Silence has no phases, and counts by the likelihood of its power.
        const auto [in_x, in_y] = simd::energies(d_recovered.data() + k, group);
        const auto count = static_cast<double>(group * d_design.polarizations);
        if (const double power = (in_x + in_y) / count + 1e-3; power < quiet_power) {
            sum -= count * (power - 1 - std::log(power));
        }
        if (sum < lowest) {
            lowest = sum;
            first = k + group;
        } else if (sum - lowest > sums_at_best[1] - sums_at_best[0]) {
            best = { first, k + group };
            sums_at_best = { lowest, sum };
        }
    }
    const bool cuts_head = best[0] >= shortest_cut && sums_at_best[0] < -plain_nats;
    const bool cuts_tail =
        symbols() - best[1] >= shortest_cut && sum - sums_at_best[1] < -plain_nats;
    return { cuts_head ? best[0] : 0, cuts_tail ? best[1] : symbols() };
}

dual_record equalizer_fit::payload() const
{
    std::vector<bool> known(symbols());
    if (d_solution.pilots && d_solution.pilots->frame().payload_length() > 0) {
        for (size_t p = 0; p < 2; ++p) {
            pilots(p).for_each(symbols(),
                               [&](size_t k, sample /*sent*/) { known[k] = true; });
        }
    }
    dual_record payload(
        static_cast<size_t>(std::count(known.begin(), known.end(), false)));
    for (size_t k = 0, taken = 0; k < symbols(); ++k) {
        if (!known[k]) {
            copy_symbols(d_recovered.data() + k, payload.data() + taken++, 1);
        }
    }
    return payload;
}

double equalizer_fit::noise() const
{
    double sum = 0;
    double count = 0;
    for (size_t p = 0; p < d_design.polarizations; ++p) {
        pilots(p).for_each(symbols(), [&](size_t k, sample sent) {
            sum += std::norm(d_recovered.data()[p][k] - sent);
            count += 1;
        });
    }
    return count > 0 ? sum / count
                     : (d_noise[0] + d_noise[d_design.polarizations - 1]) / 2;
}

bool equalizer_fit::locked() const
{
    if (!d_solution.pilots &&
        (!shows_format() || has_beating_evidence(0) ||
         (d_design.polarizations == 2 && has_beating_evidence(1)))) {
        return false;
    }
    return regularity() > least_regularity;
}

float equalizer_fit::regularity() const
{
    constexpr int frequencies = 9;
    float regularity = 0;
    for (int i = 0; i < frequencies; ++i) {
        const jones response =
            d_solution.taps.response(0.8 * i / (frequencies - 1) - 0.4);
        regularity +=
            2 * std::abs(determinant(response)) / energy(response) / frequencies;
    }
    return d_design.polarizations == 1 ? 1 : regularity;
}

// A 4D format also needs the right order of X and Y, the right phase of each, and no
// delay.
void equalizer_fit::arrange_polarizations(equalizer_solution& solution) const
{
    constexpr size_t n = 4 * equalizer_block;
    constexpr int farthest = 3;
    const auto rotations =
        static_cast<int>(std::min(d_design.settings.format->symmetry(), 8U));
    slicer decisions(d_design.settings.format);
    dual_record arranged(n);
    dual_record decided(n);
    struct arrangement {
        int delay;
        bool swap;
        point phasors;
    } best{};
    float least = std::numeric_limits<float>::infinity();
    for (const int delay : { 0, 1, -1, 2, -2, farthest, -farthest }) {
        const dual_in y{ d_recovered.data().x + farthest,
                         d_recovered.data().y + farthest - delay };
        for (int i = 0; i < 2 * rotations * rotations; ++i) {
            const int in_y = i / 2 / rotations;
            const arrangement tried{ delay,
                                     i % 2 == 1,
                                     { unit_phasor(2 * pi * (i / 2 % rotations) /
                                                   rotations),
                                       unit_phasor(2 * pi * in_y / rotations) } };
            simd::transform(diagonal(tried.phasors[0], tried.phasors[1]),
                            tried.swap ? y.swapped() : y,
                            arranged.data(),
                            n);
            simd::decide(decisions, arranged.data(), decided.data(), n);
            // The first of those that are equal but for noise counts.
            if (const float error =
                    simd::residuals(arranged.data(), decided.data(), n)[0];
                error < 0.95F * least) {
                least = error;
                best = tried;
            }
        }
    }
    solution.taps.delay_output(1, best.delay);
    if (solution.mirror) {
        solution.mirror->taps.delay_output(1, best.delay);
    }
    solution.rearrange(best.swap, best.phasors);
}

equalizer_solution equalizer_fit::solution() const
{
    equalizer_solution result = d_solution;
    const jones opening = d_path.matrix_at(0);
    result.taps.multiply(opening);
    result.carrier.frequency += d_path.offset();
    result.split = split();
    result.moving_leak = d_leak.opening();
    if (d_mirror) {
        result.mirror->moments = d_mirror->moments(d_recovered.data());
    }
    result.level = d_path.opening_level();
    if (result.level) {
        result.taps.multiply(scaled(identity, 1 / result.level->gains[0]));
    }
    const size_t half = symbols() / 2;
    dual_record z(symbols(), greatest_pmd_lag);
    dual_record errors(symbols());
    simd::transform(opening, d_equalized.data(), z.data(), symbols());
    simd::transform(opening, d_tap_errors.data(), errors.data(), symbols());
    result.pmd_drift.emplace();
    for (size_t lag = 1; lag <= greatest_pmd_lag; ++lag) {
        (*result.pmd_drift)[lag - 1] =
            scaled(plus(pmd_error(z.data() + half, errors.data() + half, half, lag),
                        pmd_error(z.data(), errors.data(), half, lag),
                        -1),
                   1 / static_cast<float>(half));
    }
    if (!d_design.settings.format->separable() && !d_solution.pilots) {
        arrange_polarizations(result);
    }
    return result;
}

} // namespace gr::poltrack::dsp
