// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/pilots/frame_acquisition.h"

#include "dsp/core/pauli.h"
#include "dsp/framing/pilot_correlator.h"
#include "dsp/modem/polarizations.h"

#include <utility>

namespace gr::poltrack::dsp {
namespace {

// A layout is not tracked if its pilots fit this much worse than those of one that held.
constexpr float hopeless_misfit_ratio = 2;
constexpr float misfit_margin = 0.05F;
constexpr float conclusive_misfit = 0.05F;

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

//! One input alone shows the pilots of both polarizations, but cannot separate their
//! payloads.
bool has_two_signals(const dual_record& record)
{
    constexpr float least_regularity = 0.15F; // as for a PDL of 14 dB
    const jones covariance = simd::outer_sum(record.data(), record.data(), record.size());
    return 4 * determinant(covariance).real() >
           least_regularity * std::norm(trace(covariance));
}

//! Whether the pilots fit so well, from the start and without a fault, that no other
//! layout can.
bool is_conclusive(const trial_result& result)
{
    const frame_layout& layout = result.lock.layout;
    return result.held && result.misfit < conclusive_misfit && result.lock.first == 0 &&
           layout.sent_delay() == 0 && layout.wiring.delay == 0 &&
           layout.conjugated[0] == layout.conjugated[1] &&
           layout.wiring.conjugated[0] == layout.wiring.conjugated[1];
}

bool beats(const trial_result& one, const trial_result& other, double margin)
{
    if (!one.held || !other.held) {
        return one.held;
    }
    const int64_t length = one.lock.end - one.lock.first;
    const int64_t other_length = other.lock.end - other.lock.first;
    const int64_t shorter = std::min(length, other_length);
    const int64_t overlap = std::min(one.lock.end, other.lock.end) -
                            std::max(one.lock.first, other.lock.first);
    if (2 * overlap < shorter) { // There is a break between them.
        return one.lock.first < other.lock.first;
    }
    return 2 * shorter < std::max(length, other_length)
               ? length > other_length
               : one.score < other.score - margin;
}

// Pilots on another scale than the format's would leave the payload off its points. The
// tracker is left as the trial that is returned left it.
trial_result with_best_scale(const trial_result& given,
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
    if (latest.lock.layout.scale == 1 ||
        beats(latest, given, far ? -better_score : better_score)) {
        return latest;
    }
    return layout_trial(frame, given.lock.layout, record).run(tracker, given.offset);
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
                                        frame.span_holding(layout_trial::pilots_a_fit)));
}

std::optional<frame_lock> acquire_frame(const pilot_frame::sptr& frame,
                                        const dual_view& record,
                                        aided_tracker& tracker,
                                        bool any_wiring)
{
    constexpr float wild_sample_energy = 30 * symbol_energy;
    const size_t n = record.size();
    const dual_in in = as_pair(record.data(), frame->polarizations());
    const float gain = n > layout_trial::pilots_a_fit ? leveling_gain(in, n) : 0;
    if (gain == 0) {
        return std::nullopt;
    }
    dual_record leveled(n, greatest_xy_delay);
    simd::condition(in, gain, wild_sample_energy, leveled.data(), n);

    if (frame->polarizations() == 2 && !has_two_signals(leveled)) {
        return std::nullopt;
    }

    trial_result best;
    bool tracker_has_best = false;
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
        const float hopeless = hopeless_misfit_ratio * best.misfit + misfit_margin;
        // Another layout has the same offset or its mirror image, which spares the
        // search.
        const bool offset_known = best.held && best.misfit < conclusive_misfit;
        if ((offset_known && std::min(trial.misfit(best.offset),
                                      trial.misfit(-best.offset)) > hopeless) ||
            !trial.separates()) {
            continue;
        }
        double margin = better_layout_score;
        for (const double offset : trial.offsets()) {
            if (best.held && trial.misfit(offset) > hopeless) {
                continue;
            }
            const trial_result result =
                with_best_scale(trial.run(tracker, offset), frame, leveled, tracker);
            tracker_has_best = beats(result, best, margin);
            if (tracker_has_best) {
                best = result;
                margin = better_score;
            }
        }
        if (is_conclusive(best)) {
            break;
        }
    }
    if (!best.held) {
        return std::nullopt;
    }
    if (!tracker_has_best) {
        best = layout_trial(frame, best.lock.layout, leveled).run(tracker, best.offset);
    }
    tracker.resume(scaled(best.equalizer, gain));
    return best.lock;
}

} // namespace gr::poltrack::dsp
