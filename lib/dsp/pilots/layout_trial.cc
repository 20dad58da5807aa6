// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/pilots/layout_trial.h"

#include "dsp/core/pauli.h"
#include "dsp/estimate/spectrum.h"

namespace gr::poltrack::dsp {
namespace {

constexpr auto trial_interval = static_cast<int64_t>(aided_tracker::interval);

// In cycles a symbol. The first is the loop's own limit. Beyond the second, the payload
// of QAM cannot tell an offset from the one that is a quarter of the symbol rate less.
constexpr double greatest_pilot_offset = 0.24;
constexpr double greatest_aliased_offset = 0.125;
constexpr int64_t most_aliases_a_side = 32;

// With this many pilots off the grid of the one before, the aliases of the offset are
// weaker lines.
constexpr size_t pilots_against_aliases = 64;

// Runs of pilots that are further apart make lines too close for the periodogram.
constexpr int64_t widest_resolved_spacing = 256;

// Tracking does not start from pilots that fit worse than this.
constexpr float greatest_first_misfit = 0.8F;

// In nats, for each polarization.
constexpr float least_frame_evidence = 20;

} // namespace

//! Sums over the filter's output, on pilots and on payload.
struct trial_errors {
    std::array<double, 2> error{};
    std::array<double, 2> count{};
    std::array<double, 2> energy{};
    std::array<std::complex<double>, 2> crossed{}; // x conj(y), and x y

    void add(aided_tracker& tracker, simd::known_symbols known, size_t n)
    {
        dual_buffer<aided_tracker::interval> decided;
        tracker.decide(known, decided.data());
        const dual_in out = tracker.filtered();
        const size_t polarizations = tracker.loop().polarizations();
        for (size_t k = 0; polarizations == 2 && k < n; ++k) {
            crossed[0] += out.x[k] * std::conj(out.y[k]);
            crossed[1] += out.x[k] * out.y[k];
        }
        for (size_t p = 0; p < polarizations; ++p) {
            const float* mask = p == 0 ? known.mask_x : known.mask_y;
            const sample* y = tracker.filtered()[p];
            for (size_t k = 0; k < n; ++k) {
                const size_t kind = mask[k] > 0 ? 0 : 1;
                error[kind] += std::norm(y[k] - decided.data()[p][k]);
                energy[kind] += std::norm(y[k]);
                count[kind] += 1;
            }
        }
    }

    //! It does not depend on the pilots' scale, except through the decisions.
    double score() const
    {
        constexpr double negligible = 1e-5;
        constexpr double pilot_weight =
            0.3; // They are few, so their mean error is rough.
        // Where Y is a delayed copy of X, a false delay would line the two up and average
        // their noise. Such a layout is the last resort.
        constexpr double copy_correlation = 0.4;
        constexpr double copy_penalty = 100;
        const bool copies = std::max(std::abs(crossed[0]), std::abs(crossed[1])) >
                            copy_correlation * (energy[0] + energy[1]) / 2;
        return (copies ? copy_penalty : 0) +
               pilot_weight * std::log(error[0] / (energy[0] + 1e-30) + negligible) +
               std::log(error[1] / (energy[1] + 1e-30) + negligible);
    }
};

struct layout_trial::pass {
    int64_t last;    //!< the furthest symbol with lock
    jones equalizer; //!< at that symbol
    trial_errors errors;
};

layout_trial::layout_trial(const pilot_frame::sptr& frame,
                           const frame_layout& layout,
                           const dual_record& record)
    : d_schedule(frame, layout),
      d_samples(record.size(), aided_tracker::interval),
      d_first(std::max<int64_t>(-layout.wiring.delay, 0)),
      d_end(static_cast<int64_t>(record.size()) -
            std::max<int64_t>(layout.wiring.delay, 0))
{
    copy_symbols(layout.wiring.undo(record.data(), d_samples.data(), record.size()),
                 d_samples.data(),
                 record.size());
    for (int64_t k = d_first; k < d_end; k += trial_interval) {
        for_each_pilot(
            moved(d_samples.data(), k),
            d_schedule.at(k),
            k,
            static_cast<size_t>(std::min(trial_interval, d_end - k)),
            [&](const pilot_observation& pilot) { d_pilots.push_back(pilot); });
    }
}

bool layout_trial::separates() const
{
    const input_wiring& wiring = d_schedule.layout().wiring;
    const bool apart = wiring.conjugated[0] != wiring.conjugated[1];
    return d_schedule.frame().polarizations() == 1 ||
           (differ(0, false) && differ(wiring.delay, apart) &&
            differ(-wiring.delay, apart));
}

bool layout_trial::differ(int64_t lag, bool conjugated) const
{
    constexpr float least_regularity = 0.1F;
    jones moments{};
    for (const pilot_observation& pilot : d_pilots) {
        const sample y = *d_schedule.at(pilot.symbol + lag).values.y;
        const point pair{ pilot.sent[0], conjugated ? std::conj(y) : y };
        moments = plus(moments, outer(pair, pair));
    }
    return !(determinant(moments).real() <
             least_regularity * (moments[0] * moments[3]).real());
}

std::vector<double> layout_trial::offsets() const
{
    const size_t polarizations = d_schedule.frame().polarizations();
    std::vector<std::vector<sample>> tones(polarizations * polarizations,
                                           std::vector<sample>(d_samples.size()));
    const int64_t spacing = d_schedule.frame().spacing();
    size_t off_grid = 0;
    std::optional<int64_t> last;
    for (const pilot_observation& pilot : d_pilots) {
        const jones products = outer(pilot.received, pilot.sent);
        for (size_t i = 0; i < tones.size(); ++i) {
            tones[i][pilot.symbol] = products[i];
        }
        if (pilot.known[0] > 0) {
            off_grid +=
                (pilot.symbol - last.value_or(pilot.symbol)) % spacing != 0 ? 1 : 0;
            last = pilot.symbol;
        }
    }
    const double line = strongest_line(tones, greatest_pilot_offset).frequency;
    // A short preamble alone leaves a comb of lines, one for each multiple of the frame
    // rate.
    const pilot_frame& frame = d_schedule.frame();
    if (spacing == 1 && frame.size() < pilots_against_aliases) {
        std::vector<double> found{ line };
        for (const double i : { -1, 1, -2, 2, -3, 3, -4, 4 }) {
            found.push_back(line + i / static_cast<double>(frame.length()));
        }
        return found;
    }
    if (spacing == 1 || off_grid >= pilots_against_aliases) {
        const bool far_apart = spacing > widest_resolved_spacing ||
                               (spacing == 1 && frame.payload_length() > 0);
        return far_apart ? std::vector{ line, offset_within_runs(line) }
                         : std::vector{ line };
    }
    // The aliases lie at the multiples of the frame rate that are nearest to those of the
    // pilots' rate.
    const auto length = static_cast<double>(frame.length());
    const double step = 1 / static_cast<double>(spacing);
    const auto alias_of = [&](double steps) {
        return line - std::round(steps * step * length) / length;
    };
    const double to_least = std::round(line / step);
    std::vector<double> found{ alias_of(to_least) };
    for (int64_t i = 1; i <= most_aliases_a_side; ++i) {
        for (const double sign : { 1, -1 }) {
            const double alias = alias_of(
                to_least + sign * std::copysign(static_cast<double>(i), found[0]));
            if (std::abs(alias) < greatest_aliased_offset) {
                found.push_back(alias);
            }
        }
    }
    // A grid that moves from frame to frame leaves the line itself the strongest.
    if (frame.length() % spacing != 0 && std::abs(line) >= greatest_aliased_offset) {
        found.push_back(line);
    }
    return found;
}

// These are Gauss-Newton steps on the sum of the runs' own periodograms.
double layout_trial::offset_within_runs(double offset) const
{
    constexpr int steps = 4;
    constexpr size_t longest_run = 256; // Phase noise would bend a longer one.
    for (int step = 0; step < steps; ++step) {
        double slope = 0;
        double curvature = 1e-30;
        for (size_t first = 0, n = 0; first < d_pilots.size(); first += n) {
            const pilot_observation* run = &d_pilots[first];
            n = 1;
            while (n < std::min(longest_run, d_pilots.size() - first) &&
                   run[n].symbol == run[n - 1].symbol + 1) {
                ++n;
            }
            jones sum{};
            jones moment{};
            double spread = 0;
            for (size_t k = 0; k < n; ++k) {
                const double time =
                    static_cast<double>(k) - static_cast<double>(n - 1) / 2;
                const jones products = scaled(outer(run[k].received, run[k].sent),
                                              unit_phasor(-2 * pi * offset * time));
                sum = plus(sum, products);
                moment = plus(moment, products, static_cast<float>(time));
                spread += time * time;
            }
            const auto count = static_cast<double>(n);
            slope += trace(product(moment, adjoint(sum))).imag() / count;
            curvature += energy(sum) * spread / (count * count);
        }
        offset = std::clamp(offset + slope / curvature / (2 * pi),
                            -greatest_pilot_offset,
                            greatest_pilot_offset);
    }
    return offset;
}

float layout_trial::least_misfit(const std::vector<placed_fit>& fits)
{
    float least = 1;
    for (const placed_fit& placed : fits) {
        least = std::min(least, placed.fit.misfit);
    }
    return least;
}

std::vector<layout_trial::placed_fit> layout_trial::fits_at(double offset) const
{
    const size_t polarizations = d_schedule.frame().polarizations();
    std::vector<pilot_observation> pilots = d_pilots;
    float count = 0;
    for (pilot_observation& pilot : pilots) {
        const sample back =
            unit_phasor(-2 * pi * offset * static_cast<double>(pilot.symbol));
        pilot.received = { back * pilot.received[0], back * pilot.received[1] };
        count += pilot.count() / static_cast<float>(polarizations);
    }
    const size_t group =
        std::min(static_cast<size_t>(static_cast<float>(pilots_a_fit * pilots.size()) /
                                     (count + 1e-3F)),
                 pilots.size());
    std::vector<placed_fit> fits;
    for (size_t i = 0; group > 1 && i + group <= pilots.size(); i += group / 2) {
        if (const auto fit = fit_pilots(&pilots[i], group, polarizations)) {
            fits.push_back({ pilots[i + group / 2].symbol, *fit });
        }
    }
    return fits;
}

layout_trial::pass
layout_trial::track(aided_tracker& tracker, int64_t from, int64_t end) const
{
    constexpr size_t room = aided_tracker::interval + simd::max_block;
    const int64_t direction = end > from ? 1 : -1;
    const int64_t length = std::abs(end - from);
    dual_buffer<room> samples;
    dual_buffer<room> values;
    dual_buffer<room> out;
    std::array<std::array<float, room>, 2> masks{};
    const simd::known_symbols known{ values.data(), masks[0].data(), masks[1].data() };
    std::vector<std::pair<jones, trial_errors>> states; // before and after each interval
    trial_errors errors;
    for (int64_t done = 0; done < length && tracker.monitor().locked();
         done += trial_interval) {
        const int64_t lowest =
            direction > 0 ? from + done : from - done - trial_interval + 1;
        const simd::known_symbols pilots = d_schedule.at(lowest);
        for (int64_t k = 0; k < trial_interval; ++k) {
            const int64_t i = direction > 0 ? k : trial_interval - 1 - k;
            samples.x[k] = d_samples.data().x[lowest + i];
            samples.y[k] = d_samples.data().y[lowest + i];
            values.x[k] = pilots.values.x[i];
            values.y[k] = pilots.values.y[i];
            masks[0][k] = pilots.mask_x[i];
            masks[1][k] = pilots.mask_y[i];
        }
        const jones before = tracker.equalizer();
        const auto valid = static_cast<size_t>(std::min(trial_interval, length - done));
        tracker.process(samples.data(), known, out.data(), valid);
        errors.add(tracker, known, valid);
        states.emplace_back(before, errors);
    }
    // The payload beyond the last certain pilot may be good too, as far as the next.
    const pilot_monitor& monitor = tracker.monitor();
    const bool whole = monitor.locked() && !monitor.in_doubt();
    // Where a stream begins, the polarization that was sent later may still be dark.
    const int64_t dark =
        direction < 0
            ? std::min(std::abs(d_schedule.layout().sent_delay()), greatest_xy_delay)
            : 0;
    // The pass backwards must start well inside the signal, since it has yet to settle.
    const int64_t spacing = d_schedule.frame().spacing();
    const int64_t certain = std::max<int64_t>(
        monitor.certain_until() + (direction < 0 ? spacing : -2 * spacing), 1);
    const int64_t reached = (whole || certain + dark >= length ? length : certain) - 1;
    const auto& [equalizer, errors_so_far] = states[std::min(
        static_cast<size_t>(reached / trial_interval), states.size() - 1)];
    const double rotation =
        tracker.loop().carrier_rate() * static_cast<double>(reached % trial_interval);
    return { from + direction * reached,
             scaled(equalizer, unit_phasor(-rotation)),
             errors_so_far };
}

trial_result layout_trial::run(aided_tracker& tracker, double offset) const
{
    const std::vector<placed_fit> fits = fits_at(offset);
    trial_result result{ { d_schedule.layout() }, offset };
    result.misfit = least_misfit(fits);
    const float good =
        std::min(result.misfit + (1 - result.misfit) / 4, greatest_first_misfit);
    const auto first =
        std::find_if(fits.begin(), fits.end(), [&](const placed_fit& placed) {
            return placed.fit.misfit < good;
        });
    if (first == fits.end()) {
        return result;
    }
    const double rate = 2 * pi * offset;
    tracker.start(scaled(first->fit.matrix,
                         unit_phasor(-rate * static_cast<double>(first->symbol))),
                  static_cast<float>(rate),
                  first->fit.noise,
                  d_schedule);
    const pass forwards = track(tracker, first->symbol, d_end);
    result.noise = tracker.monitor().noise();
    if (const double count = forwards.errors.count[1]; count > 0) {
        result.payload_power =
            static_cast<float>(forwards.errors.energy[1] / count) - result.noise;
    }
    tracker.resume(forwards.equalizer);
    tracker.reverse();
    const pass backwards = track(tracker, forwards.last, d_first - 1);
    tracker.reverse();
    result.held = tracker.monitor().evidence() > least_frame_evidence;
    result.lock.first = backwards.last;
    result.lock.first_certain = forwards.last + 1 - tracker.monitor().certain_until();
    result.lock.end = forwards.last + 1;
    result.score = backwards.errors.score();
    result.equalizer = backwards.equalizer;
    return result;
}

} // namespace gr::poltrack::dsp
