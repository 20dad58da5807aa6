// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/estimate/format_check.h"
#include "dsp/tracking/blind_search.h"
#include "dsp/tracking/lock_control.h"
#include "dsp/tracking/lock_detector.h"
#include "dsp/tracking/noise_meter.h"

#include <deque>
#include <utility>

namespace gr::poltrack::dsp {
namespace {

// In symbols. An estimate that is right shows strong lock in this time, and then needs no
// search.
constexpr size_t time_to_lock = 480;

// A weak lock counts once the search has found nothing better for this many symbols.
constexpr size_t probation = 3200;

// A format check is costly, so one that has failed waits this many intervals. The first
// retry comes sooner, because the check may have failed by chance.
constexpr size_t first_check_delay = 2;
constexpr size_t later_check_delay = 16;

// A wrong format that is checked again and again would pass once by chance. So passes
// must outweigh the failures before them.
constexpr size_t failures_per_pass = 2;
constexpr size_t most_counted_failures = 8;

//! All that depends on the format.
struct format_tools {
    format_tools(const constellation::sptr& format, bool per_tributary)
        : decisions(format),
          meter(format),
          detector(decisions, per_tributary),
          check(*format)
    {
    }

    soft_slicer decisions;
    noise_meter meter;
    lock_detector detector;
    format_check check;
    std::optional<blind_search> search; // made at its first use
};

/*!
 * Judges a loop on its decisions.
 *
 * Without lock the loop goes on tracking, and a blind search runs beside it. So a doubt
 * costs nothing: the estimate gives way only to one that fits better.
 */
class coherent_control : public lock_control
{
public:
    coherent_control(const constellation::sptr& format, loop& algorithm, bool reacquire)
        : lock_control(algorithm), d_reacquire(reacquire)
    {
        coherent_control::set_format(format);
    }

    void start(bool known) override;
    void interrupt() override;
    void set_format(const constellation::sptr& format) override;
    float usual_error() const override
    {
        return static_cast<float>(d_tools->meter.error());
    }

private:
    using evidence = lock_detector::evidence;

    void forget_evidence() override;
    void doubt_estimate();
    bool verify(const judged_interval& interval, agc& level) override;
    void
    seek(const judged_interval& interval, const simd::interval_fit& fit, double noise);
    bool is_the_format(double noise, bool single);
    void challenge(dual_in input, const simd::interval_fit& fit);

    bool d_reacquire;
    std::unique_ptr<format_tools> d_tools;
    bool d_trusted = false; // whether the user vouches for the estimate
    bool d_may_replace = false;
    bool d_searching = false;
    size_t d_search_delay = 0; // symbols, as the next
    size_t d_unchallenged = 0;
    evidence d_evidence = evidence::none;
    std::deque<point> d_recent; // the output, for the format check
    size_t d_failed_checks = 0;
    size_t d_until_check = 0; // intervals
};

void coherent_control::start(bool known)
{
    const bool by_search = !known && controlled().starts_by_search();
    d_trusted = known && !d_reacquire;
    d_may_replace = d_reacquire || by_search;
    d_search_delay = by_search ? 0 : time_to_lock;
    enter(known || by_search ? lock_state::verifying : lock_state::converging);
}

void coherent_control::interrupt()
{
    enter(state() == lock_state::converging ? state() : lock_state::verifying);
}

void coherent_control::set_format(const constellation::sptr& format)
{
    d_tools = std::make_unique<format_tools>(format, controlled().mixes_tributaries());
    forget_evidence();
    if (state() == lock_state::locked) {
        d_tools->detector.presume_lock();
    }
}

void coherent_control::forget_evidence()
{
    d_searching = false;
    doubt_estimate();
}

void coherent_control::doubt_estimate()
{
    d_tools->meter.restart();
    d_tools->detector.reset();
    d_evidence = evidence::none;
    d_recent.clear();
    d_unchallenged = 0;
    d_failed_checks = 0;
    d_until_check = 0;
}

bool coherent_control::verify(const judged_interval& interval, agc& level)
{
    const bool locked = state() == lock_state::locked;
    const simd::interval_fit fit = simd::fit(d_tools->decisions, interval.output);
    const noise_reading reading = d_tools->meter.add(fit, locked);
    const auto noise = static_cast<float>(reading.noise);
    const auto amplitude =
        static_cast<float>((1 + fit.bias / fit.decision_energy) / reading.amplitude);
    // Data that is not random fails the format check, but its decisions are still good.
    const bool present = locked || d_evidence == evidence::strong
                             ? level.follow_decisions(amplitude, noise)
                             : level.follow_power(mean_energy(interval.input), noise);
    if (!present) {
        interrupt();
        return false;
    }
    controlled().observe(fit, reading);
    if (!locked) {
        seek(interval, fit, noise);
        return false;
    }
    if (!d_tools->detector.holds(fit, interval.single)) {
        d_trusted = false;
        interrupt();
        return false;
    }
    return d_tools->detector.certain();
}

void coherent_control::seek(const judged_interval& interval,
                            const simd::interval_fit& fit,
                            double noise)
{
    for (size_t k = 0; k < simd::update_interval; ++k) {
        d_recent.push_back({ interval.output.x[k], interval.output.y[k] });
    }
    while (d_recent.size() > format_check::longest) {
        d_recent.pop_front();
    }
    d_evidence = d_tools->detector.seek(
        fit,
        simd::scrambled_closeness(d_tools->decisions, interval.output),
        interval.single);

    const bool strong = d_evidence == evidence::strong;
    const bool weak = d_evidence == evidence::weak;
    const bool searchable = controlled().separates_polarizations();
    if ((strong || (weak && (!searchable || d_trusted || d_unchallenged >= probation))) &&
        is_the_format(noise, interval.single)) {
        enter(lock_state::locked);
        d_may_replace = d_reacquire;
        d_search_delay = 0;
    } else if (searchable && !(strong && d_unchallenged >= probation) &&
               (d_may_replace ? elapsed() > d_search_delay : weak && !d_trusted)) {
        challenge(interval.input, fit);
    } else {
        d_searching = false;
    }
}

bool coherent_control::is_the_format(double noise, bool single)
{
    if (d_until_check > 0) {
        d_until_check -= 1;
        return false;
    }
    const size_t count =
        std::min(d_recent.size(),
                 d_tools->detector.supporting_intervals() * simd::update_interval);
    const std::vector<point> samples(d_recent.end() - static_cast<std::ptrdiff_t>(count),
                                     d_recent.end());
    const auto rotation = controlled().separates_polarizations()
                              ? blind_search::better_phases(d_tools->decisions, samples)
                              : std::nullopt;
    if (rotation && d_may_replace) {
        controlled().resume(product(*rotation, controlled().equalizer()));
        d_tools->meter.restart();
        d_tools->detector.reset();
        return false;
    }
    if (!rotation && d_tools->check.passes(d_tools->decisions, samples, noise, single)) {
        d_failed_checks -= std::min(d_failed_checks, failures_per_pass);
        if (d_failed_checks == 0) {
            return true;
        }
    } else {
        d_failed_checks = std::min(d_failed_checks + 1, most_counted_failures);
    }
    d_until_check = d_failed_checks == 1 ? first_check_delay : later_check_delay;
    return false;
}

void coherent_control::challenge(dual_in input, const simd::interval_fit& fit)
{
    std::optional<blind_search>& search = d_tools->search;
    if (!search) {
        search.emplace(d_tools->decisions, controlled().polarizations());
    }
    if (!std::exchange(d_searching, true)) {
        search->start(controlled().equalizer(), controlled().carrier_rate());
        return;
    }
    d_unchallenged += search->resting() ? 0 : simd::update_interval;
    auto better = search->advance(
        input, std::accumulate(fit.closeness.begin(), fit.closeness.end(), 0.0F) / 4);
    if (!better) {
        return;
    }
    if (!search->align(*better, controlled().equalizer())) {
        doubt_estimate();
    }
    if (d_may_replace) {
        controlled().adopt(*better);
    }
}

} // namespace

std::unique_ptr<lock_control>
make_coherent_control(const constellation::sptr& format, loop& algorithm, bool reacquire)
{
    return std::make_unique<coherent_control>(format, algorithm, reacquire);
}

} // namespace gr::poltrack::dsp
