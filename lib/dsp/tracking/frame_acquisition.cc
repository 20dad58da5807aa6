// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/tracking/frame_acquisition.h"

#include "dsp/core/pauli.h"
#include "dsp/estimate/spectrum.h"
#include "dsp/framing/pilot_correlator.h"

namespace gr::poltrack::dsp {
namespace {

constexpr auto trial_interval = static_cast<int64_t>(aided_tracker::interval);

// In cycles a symbol. The first is the loop's own limit. Beyond the second, the payload
// of QAM cannot tell an offset from the one that is a quarter of the symbol rate less.
constexpr double greatest_pilot_offset = 0.24;
constexpr double greatest_aliased_offset = 0.125;
constexpr int64_t most_aliases_a_side = 32;

// With this many pilots off their usual grid, the aliases of the offset are weaker lines.
constexpr size_t pilots_against_aliases = 64;

// The first estimate of the channel rests on this many pilots of each polarization. More
// would be blurred by phase noise.
constexpr size_t pilots_a_fit = 32;
constexpr float greatest_first_misfit = 0.8F;

// A layout is not tracked if its pilots fit this much worse than those of one that held.
constexpr float hopeless_misfit_ratio = 2;
constexpr float misfit_margin = 0.05F;

// In nats, for each polarization.
constexpr float least_frame_evidence = 20;

// A hypothesis replaces a simpler one if the logarithm of its errors is lower by this
// much. Another layout may have its pilots on other samples, whose noise differs by
// chance.
constexpr double better_score = 0.03;
constexpr double better_layout_score = 0.12;

// A payload whose power is off by more than this share calls the pilots' scale into
// doubt. Beyond the ratio, the scale is wrong even where the noise hides the payload's
// points.
constexpr float doubtful_scale = 0.04F;
constexpr float wrong_scale_ratio = 1.7F;

//! The gain that brings most of the loud samples near unit power, or zero in silence.
float leveling_gain(dual_in in, size_t n)
{
    constexpr double loud_share = 0.05;
    constexpr double loud_energy = 2 * symbol_energy;
    std::vector<double> energies(n);
    for (size_t k = 0; k < n; ++k) {
        energies[k] = std::norm(std::complex<double>(in.x[k])) +
                      std::norm(std::complex<double>(in.y[k]));
    }
    const auto loud = energies.begin() + static_cast<std::ptrdiff_t>(
                                             (1 - loud_share) * static_cast<double>(n));
    std::nth_element(energies.begin(), loud, energies.end());
    return *loud > 1e-60 ? static_cast<float>(std::sqrt(loud_energy / *loud)) : 0;
}

struct trial_result {
    frame_lock lock;
    double offset = 0; //!< cycles a symbol
    bool held = false;
    float misfit = 1; //!< of the pilots that fit best, before any tracking
    double score = 0;
    float payload_power = 1;
    float noise = 0;
    jones equalizer{}; //!< at the first symbol

    bool beats(const trial_result& other, double margin) const
    {
        if (!held || !other.held) {
            return held;
        }
        const int64_t length = lock.end - lock.first;
        const int64_t other_length = other.lock.end - other.lock.first;
        const int64_t shorter = std::min(length, other_length);
        const int64_t overlap =
            std::min(lock.end, other.lock.end) - std::max(lock.first, other.lock.first);
        if (2 * overlap < shorter) { // There is a break between them.
            return lock.first < other.lock.first;
        }
        return 2 * shorter < std::max(length, other_length)
                   ? length > other_length
                   : score < other.score - margin;
    }
};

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
        for (size_t k = 0; k < n; ++k) {
            crossed[0] += out.x[k] * std::conj(out.y[k]);
            crossed[1] += out.x[k] * out.y[k];
        }
        for (size_t p = 0; p < 2; ++p) {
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
        // Where Y is a delayed copy of X, a false delay would line the two up and average
        // their noise. Such a layout is the last resort.
        constexpr double copy_correlation = 0.4;
        constexpr double copy_penalty = 100;
        const bool copies = std::max(std::abs(crossed[0]), std::abs(crossed[1])) >
                            copy_correlation * (energy[0] + energy[1]) / 2;
        return (copies ? copy_penalty : 0) +
               std::log(error[0] / (energy[0] + 1e-30) + negligible) +
               std::log(error[1] / (energy[1] + 1e-30) + negligible);
    }
};

//! One layout on one record.
class layout_trial
{
public:
    layout_trial(const pilot_frame::sptr& frame,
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

    //! Whether the pilots tell X from Y, in the samples and as the two inputs had them.
    bool separates() const
    {
        const input_wiring& wiring = d_schedule.layout().wiring;
        const bool apart = wiring.conjugated[0] != wiring.conjugated[1];
        return differ(0, false) && differ(wiring.delay, apart) &&
               differ(-wiring.delay, apart);
    }

    //! The carrier offsets that fit the pilots, the likeliest first.
    std::vector<double> offsets() const
    {
        std::vector<std::vector<sample>> tones(4, std::vector<sample>(d_samples.size()));
        const int64_t spacing = d_schedule.frame().spacing();
        std::vector<size_t> on_grid(static_cast<size_t>(spacing));
        size_t count = 0;
        for (const pilot_observation& pilot : d_pilots) {
            const jones products = outer(pilot.received, pilot.sent);
            for (size_t i = 0; i < tones.size(); ++i) {
                tones[i][pilot.symbol] = products[i];
            }
            if (pilot.known[0] > 0) {
                on_grid[pilot.symbol % spacing] += 1;
                count += 1;
            }
        }
        const double line = strongest_line(tones, greatest_pilot_offset).frequency;
        if (spacing == 1 || count - *std::max_element(on_grid.begin(), on_grid.end()) >=
                                pilots_against_aliases) {
            return { line };
        }
        const double step = 1 / static_cast<double>(spacing);
        std::vector<double> found{ std::remainder(line, step) };
        for (int64_t i = 1; i <= most_aliases_a_side; ++i) {
            for (const double sign : { -1, 1 }) {
                const double alias = found[0] + sign * std::copysign(step, found[0]) *
                                                    static_cast<double>(i);
                if (std::abs(alias) < greatest_aliased_offset) {
                    found.push_back(alias);
                }
            }
        }
        return found;
    }

    //! It gives up at once where the pilots fit worse than `greatest_misfit`.
    trial_result
    run(aided_tracker& tracker, double offset, float greatest_misfit = 1) const
    {
        trial_result result{ { d_schedule.layout() }, offset };
        const std::optional<int64_t> anchor = start(tracker, offset, result.misfit);
        if (!anchor || result.misfit > greatest_misfit) {
            return result;
        }
        const pass forwards = track(tracker, *anchor, d_end);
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

private:
    struct pass {
        int64_t last;    //!< the furthest symbol with lock
        jones equalizer; //!< at that symbol
        trial_errors errors;
    };

    //! Whether the pilots of X differ from those of Y that are `lag` later.
    bool differ(int64_t lag, bool conjugated) const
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

    //! Starts the tracker at the first place where the pilots fit, and returns that.
    std::optional<int64_t>
    start(aided_tracker& tracker, double offset, float& least) const
    {
        std::vector<pilot_observation> pilots = d_pilots;
        float count = 0;
        for (pilot_observation& pilot : pilots) {
            const sample back =
                unit_phasor(-2 * pi * offset * static_cast<double>(pilot.symbol));
            pilot.received = { back * pilot.received[0], back * pilot.received[1] };
            count += pilot.count() / 2;
        }
        const size_t group = std::min(
            static_cast<size_t>(static_cast<float>(pilots_a_fit * pilots.size()) /
                                (count + 1e-3F)),
            pilots.size());
        std::vector<std::pair<int64_t, pilot_equalizer>> fits;
        for (size_t i = 0; group > 1 && i + group <= pilots.size(); i += group / 2) {
            if (const auto fit = fit_pilots(&pilots[i], group)) {
                fits.emplace_back(pilots[i + group / 2].symbol, *fit);
                least = std::min(least, fit->misfit);
            }
        }
        for (const auto& [symbol, fit] : fits) {
            if (fit.misfit < std::min(least + (1 - least) / 4, greatest_first_misfit)) {
                tracker.start(
                    scaled(fit.matrix,
                           unit_phasor(-2 * pi * offset * static_cast<double>(symbol))),
                    static_cast<float>(2 * pi * offset),
                    fit.noise,
                    d_schedule);
                return symbol;
            }
        }
        return std::nullopt;
    }

    //! From one symbol towards another, in either direction, for as long as lock holds.
    pass track(aided_tracker& tracker, int64_t from, int64_t end) const
    {
        constexpr size_t room = aided_tracker::interval + simd::max_block;
        const int64_t direction = end > from ? 1 : -1;
        const int64_t length = std::abs(end - from);
        dual_buffer<room> samples;
        dual_buffer<room> values;
        dual_buffer<room> out;
        std::array<std::array<float, room>, 2> masks{};
        const simd::known_symbols known{ values.data(),
                                         masks[0].data(),
                                         masks[1].data() };
        std::vector<std::pair<jones, trial_errors>>
            states; // before and after each interval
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
            const auto valid =
                static_cast<size_t>(std::min(trial_interval, length - done));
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
        const int64_t certain = monitor.certain_until() + d_schedule.frame().spacing();
        const int64_t reached =
            (whole || certain + dark >= length ? length : certain) - 1;
        const auto& [equalizer, errors_so_far] = states[std::min(
            static_cast<size_t>(reached / trial_interval), states.size() - 1)];
        const double rotation =
            tracker.loop().carrier_rate() * static_cast<double>(reached % trial_interval);
        return { from + direction * reached,
                 scaled(equalizer, unit_phasor(-rotation)),
                 errors_so_far };
    }

    pilot_schedule d_schedule;
    dual_record d_samples;
    int64_t d_first; // of the symbols that both inputs have
    int64_t d_end;
    std::vector<pilot_observation> d_pilots;
};

// Pilots on another scale than the format's would leave the payload off its points.
trial_result with_best_scale(trial_result given,
                             const pilot_frame::sptr& frame,
                             const dual_record& record,
                             aided_tracker& tracker)
{
    trial_result latest = given;
    for (int attempt = 0; attempt < 3; ++attempt) {
        const float power = latest.payload_power;
        if (!(power > 0) || std::abs(std::log(power)) <
                                doubtful_scale + std::sqrt(latest.noise / power) / 4) {
            break;
        }
        frame_layout layout = latest.lock.layout;
        layout.scale /= std::sqrt(power);
        latest = layout_trial(frame, layout, record).run(tracker, given.offset);
    }
    const bool far =
        std::abs(2 * std::log(latest.lock.layout.scale)) > std::log(wrong_scale_ratio);
    return latest.beats(given, far ? -better_score : better_score) ? latest : given;
}

} // namespace

size_t frame_search_length(const pilot_frame& frame)
{
    constexpr size_t pilots = 768;
    constexpr int64_t shortest = 8192;
    constexpr int64_t longest = 1 << 18;
    // The cost of a search grows with the frame, and so should the stretch that it
    // covers.
    const int64_t wanted = std::max(frame.span_holding(pilots), frame.length() / 2);
    return static_cast<size_t>(std::max(std::clamp(wanted, shortest, longest),
                                        frame.span_holding(pilots_a_fit)));
}

std::optional<frame_lock> acquire_frame(const pilot_frame::sptr& frame,
                                        dual_in record,
                                        size_t n,
                                        aided_tracker& tracker,
                                        bool any_wiring)
{
    constexpr float wild_sample_energy = 30 * symbol_energy;
    const float gain = n > pilots_a_fit ? leveling_gain(record, n) : 0;
    if (gain == 0) {
        return std::nullopt;
    }
    dual_record leveled(n, greatest_xy_delay);
    simd::condition(record, gain, wild_sample_energy, leveled.data(), n);

    trial_result best;
    for (frame_layout layout : likely_layouts(*frame, leveled.data(), n)) {
        if (!any_wiring) {
            const input_wiring wiring = std::exchange(layout.wiring, {});
            if (wiring.delay != 0 || wiring.conjugated[0] != wiring.conjugated[1]) {
                continue;
            }
            layout.conjugated = { wiring.conjugated[0],
                                  wiring.conjugated[0] != layout.conjugated[1] };
        }
        const layout_trial trial(frame, layout, leveled);
        if (!trial.separates()) {
            continue;
        }
        double margin = better_layout_score;
        for (const double offset : trial.offsets()) {
            const trial_result result = with_best_scale(
                trial.run(
                    tracker, offset, hopeless_misfit_ratio * best.misfit + misfit_margin),
                frame,
                leveled,
                tracker);
            if (result.beats(best, margin)) {
                best = result;
                margin = better_score;
            }
        }
    }
    if (!best.held) {
        return std::nullopt;
    }
    best = layout_trial(frame, best.lock.layout, leveled).run(tracker, best.offset);
    tracker.resume(scaled(best.equalizer, gain));
    return best.lock;
}

} // namespace gr::poltrack::dsp
