// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/pilots/pilot_monitor.h"

#include "dsp/core/pauli.h"

namespace gr::poltrack::dsp {
namespace {

// In pilots of either polarization. The long memory is good to 4 %.
constexpr float pilot_noise_memory = 512;
constexpr float first_pilot_noise_memory = 24;

// An error counts for the noise estimate up to this many times the noise.
constexpr float greatest_noise_ratio = 8;
constexpr float least_pilot_noise = 1e-6F;

// These are in nats. Chance raises the doubt to the decisive one with a probability of
// exp(-16 (1 + SNR)) at each pilot.
constexpr float decisive_pilot_doubt = 16;
constexpr float serious_pilot_doubt = 6;
constexpr float greatest_pilot_doubt = 24;
constexpr float greatest_pilot_weight = 4;

// A correction that is fitted to pilots explains some of them even where there are none.
constexpr float doubt_a_jump = 5;

// In noise powers. The CUSUM rises with errors above the first, a jump is looked for from
// the second on, and from the third on the noise itself has grown.
constexpr float tolerated_misfit = 2;
constexpr float suspicious_misfit = 10;
constexpr float lasting_misfit = 60;
constexpr size_t most_suspects = 128;

// The log-likelihood ratio that each kind of correction needs. Noise reaches it less than
// once in 1e9 symbols.
constexpr float slip_threshold = 18;
constexpr float phase_threshold = 26;
constexpr float matrix_threshold = 36;

// A correction may raise the level by no more than this power ratio, so that it cannot
// make pilots out of noise.
constexpr float greatest_level_jump = 16;

// These count judgements. The usual noise is the estimate itself at first, and then rises
// slowly and falls quickly.
constexpr size_t settling_judgements = 50;
constexpr float rising_noise_memory = 400;
constexpr float falling_noise_memory = 50;

// Over the usual noise. From the first on it is in doubt, and from the second on lock
// ends.
constexpr float doubtful_noise_rise = 1.5F;
constexpr float decisive_noise_rise = 2.5F;

} // namespace

void pilot_monitor::start(float noise)
{
    d_noise = std::max(noise, least_pilot_noise);
    d_noise_count = first_pilot_noise_memory;
    d_usual_noise = d_noise;
    d_judgements = 0;
    restart();
}

void pilot_monitor::restart()
{
    d_lock = {};
    d_locked = true;
    d_calm_until = 0;
    d_noisy_since.reset();
    d_payload_has_fitted = false;
    d_payload_misfits_since.reset();
    d_misfit = 0;
    d_suspects.clear();
    d_records.clear();
    d_before_suspects = 0;
}

bool pilot_monitor::in_doubt() const
{
    return std::max(d_lock.doubt[0], d_lock.doubt[1]) > serious_pilot_doubt;
}

bool pilot_monitor::noise_has_risen() const
{
    return d_noise > doubtful_noise_rise * std::max(d_usual_noise, d_harmless_noise);
}

// The ratio is that of a sample about the pilot to one about zero, both with all the
// power.
void pilot_monitor::weigh(const pilot_observation& pilot)
{
    const bool doubted = d_lock.doubt[0] + d_lock.doubt[1] > 0;
    const float weight = 1 / (1 + d_noise);
    for (size_t p = 0; p < d_polarizations; ++p) {
        const float ratio =
            std::clamp(weight * (std::norm(pilot.received[p]) -
                                 std::norm(pilot.received[p] - pilot.sent[p])),
                       -greatest_pilot_weight,
                       greatest_pilot_weight);
        d_lock.evidence[p] += ratio;
        d_lock.doubt[p] = std::clamp(d_lock.doubt[p] - ratio, 0.0F, greatest_pilot_doubt);
    }
    if (!doubted) {
        d_lock.doubted_since = pilot.symbol;
    }
    if (d_lock.doubt[0] + d_lock.doubt[1] == 0 && d_locked) {
        d_lock.certain_until = pilot.symbol + 1;
        d_lock.certain_evidence =
            std::min(d_lock.evidence[0], d_lock.evidence[d_polarizations - 1]);
    }
}

void pilot_monitor::add(const pilot_observation& pilot)
{
    const float count = pilot.count();
    const float error = pilot.error_of(pilot.received);
    d_misfit = std::max(d_misfit + error / d_noise - tolerated_misfit * count, 0.0F);
    if (d_misfit > 0) {
        d_suspects.push_back(pilot);
        d_records.push_back({ error, d_lock });
    } else {
        d_suspects.clear();
        d_records.clear();
        d_before_suspects = pilot.symbol;
    }
    weigh(pilot);
    if (!in_doubt()) {
        d_noise_count = std::min(d_noise_count + count, pilot_noise_memory);
        const float counted = std::min(error, greatest_noise_ratio * count * d_noise);
        d_noise = std::max(d_noise + (counted - count * d_noise) / d_noise_count,
                           least_pilot_noise);
    }
}

//! What would fit the last `count` suspects best, of each kind and with its threshold.
std::vector<std::pair<jones, float>> pilot_monitor::corrections(size_t count) const
{
    const pilot_observation* last = d_suspects.data() + (d_suspects.size() - count);
    point sums{};
    float sent_energy = 0;
    for (const pilot_observation* at = last; at != last + count; ++at) {
        for (size_t p = 0; p < d_polarizations; ++p) {
            sums[p] += at->sent[p] * std::conj(at->received[p]);
            sent_energy += std::norm(at->sent[p]);
        }
    }
    const auto nearest_symmetry = [this](sample sum) {
        const double step = 2 * pi / d_symmetry;
        return unit_phasor(step * std::round(std::arg(sum) / step));
    };
    const sample common = nearest_symmetry(sums[0] + sums[1]);
    std::vector<std::pair<jones, float>> found{
        { scaled(identity, common), slip_threshold },
        { diagonal(nearest_symmetry(sums[0]),
                   nearest_symmetry(sums[d_polarizations - 1])),
          slip_threshold + 1 },
        { scaled(identity, unit_phasor(std::arg(sums[0] + sums[1]))), phase_threshold }
    };
    if (const auto fit = fit_pilots(last, count, d_polarizations)) {
        const jones rotation = nearest_unitary(fit->matrix);
        float along = 0;
        for (const pilot_observation* at = last; at != last + count; ++at) {
            const point y = product(rotation, at->received);
            along +=
                (y[0] * std::conj(at->sent[0]) + y[1] * std::conj(at->sent[1])).real();
        }
        if (along > sent_energy / std::sqrt(greatest_level_jump)) {
            found.emplace_back(scaled(rotation, sent_energy / along), matrix_threshold);
        }
    }
    return found;
}

std::optional<channel_jump> pilot_monitor::correct_jump()
{
    // In noise powers: what a correction may leave beyond the tolerated misfit.
    constexpr float residual_margin = 6;
    float most = 0;
    size_t first = 0;
    std::optional<channel_jump> best;
    for (size_t count = 1; count < 2 * d_suspects.size(); count *= 2) {
        for (const auto& [correction, threshold] :
             corrections(std::min(count, d_suspects.size()))) {
            // Where the level has dropped, the noise may or may not have dropped with it.
            const float noise = d_noise * std::max(energy(correction) / 2, 1.0F);
            float ratio = -threshold;
            float excess = 0;
            float pilots = 0;
            for (size_t i = d_suspects.size(); i-- > 0;) {
                const pilot_observation& pilot = d_suspects[i];
                const float left =
                    pilot.error_of(product(correction, pilot.received)) / noise;
                ratio += d_records[i].error / d_noise - left;
                excess += left - tolerated_misfit * pilot.count();
                pilots += pilot.count() / static_cast<float>(d_polarizations);
                if (ratio > most && excess < residual_margin) {
                    most = ratio;
                    first = i;
                    best = { 0, correction, pilots };
                }
            }
        }
    }
    if (best) {
        const int64_t before =
            first > 0 ? d_suspects[first - 1].symbol : d_before_suspects;
        best->symbol = (before + d_suspects[first].symbol + 1) / 2;
        accept(*best, first);
    }
    return best;
}

// The suspects stay for a while. One pilot fits many corrections, and more may show a
// better.
void pilot_monitor::accept(const channel_jump& jump, size_t first)
{
    d_lock = d_records[first].lock_before;
    if (d_lock.doubt[0] + d_lock.doubt[1] == 0) {
        d_lock.doubted_since = jump.symbol;
    }
    for (size_t p = 0; p < d_polarizations; ++p) {
        d_lock.doubt[p] += doubt_a_jump;
        d_lock.evidence[p] -= doubt_a_jump;
    }
    for (size_t i = 0; i < d_suspects.size(); ++i) {
        pilot_observation& pilot = d_suspects[i];
        pilot.received = product(jump.correction, pilot.received);
        if (i >= first) {
            d_records[i] = { pilot.error_of(pilot.received), d_lock };
            weigh(pilot);
        }
    }
    d_misfit = suspicious_misfit;
}

void pilot_monitor::judge_payload(float error, int64_t symbol)
{
    // Over the pilots' noise. The error of one interval is good to 8 %.
    constexpr float fitting_error = 1.1F;
    constexpr float misfitting_error = 1.6F;
    const float ratio = error / std::max(d_noise, d_harmless_noise);
    d_payload_has_fitted = d_payload_has_fitted || ratio < fitting_error;
    if (!d_payload_has_fitted || ratio < misfitting_error) {
        d_payload_misfits_since.reset();
    } else if (!d_payload_misfits_since) {
        d_payload_misfits_since = symbol;
    } else if (symbol - *d_payload_misfits_since > shortest_loss) {
        d_locked = false;
        d_lock.certain_until = std::min(d_lock.certain_until, *d_payload_misfits_since);
    }
}

void pilot_monitor::follow_noise(int64_t symbol)
{
    const float memory = ++d_judgements < settling_judgements ? 1
                         : d_noise > d_usual_noise            ? rising_noise_memory
                                                              : falling_noise_memory;
    d_usual_noise += (d_noise - d_usual_noise) / memory;
    const float rise = d_noise / std::max(d_usual_noise, d_harmless_noise);
    if (!noise_has_risen()) {
        d_calm_until = d_misfit > 0 ? std::min(d_before_suspects + 1, symbol) : symbol;
    }
    if (rise < decisive_noise_rise) {
        d_noisy_since.reset();
    } else if (!d_noisy_since) {
        d_noisy_since = symbol;
    } else if (symbol - *d_noisy_since > shortest_loss) {
        d_locked = false;
        d_lock.certain_until = std::min(d_lock.certain_until, d_calm_until);
    }
}

std::optional<channel_jump> pilot_monitor::judge(int64_t symbol)
{
    if (d_suspects.size() > most_suspects) {
        const auto surplus =
            static_cast<std::ptrdiff_t>(d_suspects.size() - most_suspects);
        d_before_suspects = d_suspects[surplus - 1].symbol;
        d_suspects.erase(d_suspects.begin(), d_suspects.begin() + surplus);
        d_records.erase(d_records.begin(), d_records.begin() + surplus);
    }
    const std::optional<channel_jump> jump =
        d_locked && d_misfit > suspicious_misfit ? correct_jump() : std::nullopt;
    if (d_misfit > lasting_misfit) {
        d_misfit = lasting_misfit;
        d_noise_count = std::min(d_noise_count, 2 * first_pilot_noise_memory);
    }
    if (std::max(d_lock.doubt[0], d_lock.doubt[1]) > decisive_pilot_doubt &&
        symbol - d_lock.doubted_since > shortest_loss) {
        d_locked = false;
    }
    follow_noise(symbol);
    return jump;
}

} // namespace gr::poltrack::dsp
