// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/receiver/receiver.h"

#include "dsp/estimate/data_stretch.h"
#include "dsp/simd/array_kernels.h"

namespace gr::poltrack::dsp {
namespace {

// These are in symbols.
constexpr double receiver_block = 480;
constexpr double shortest_stretch = 2000;
constexpr double harmless_dispersion_reach = 16;
constexpr double first_retry = 4000;

// The wait doubles after each failure, this many times at most, which bounds the time on
// noise.
constexpr unsigned most_doublings = 8;

// A search costs as much as receiving this many symbols. Gaps and losses of lock get one
// search for each such stretch, and a few in a row, so that a live stream can always
// catch up.
constexpr double symbols_a_search = 1e6;
constexpr double most_searches_in_a_row = 16;

// The same for the far cheaper search for a rotation alone.
constexpr double symbols_a_rotation_search = 5e4;
constexpr double most_rotation_searches_in_a_row = 32;

// A sample with this many times the usual power is left out of the acquisition.
constexpr float wild_power = 40;

constexpr size_t most_segments_kept = 1U << 16U;

float power_of(const dual_view& in)
{
    return static_cast<float>(iq_moments::of(in.data().x, in.size()).power() +
                              iq_moments::of(in.data().y, in.size()).power());
}

} // namespace

receiver::receiver(receiver_settings settings)
    : d_design(std::move(settings)),
      d_tools(d_design.settings.front_end ? std::make_unique<sampler_tools>(d_design)
                                          : nullptr),
      d_acquisition(d_design, d_tools.get()),
      d_chain(std::make_unique<receiver_chain>(d_design, d_tools.get())),
      d_trial(std::make_unique<receiver_chain>(d_design, d_tools.get()))
{
    const double training =
        acquisition::most_symbols + receiver_block + 2 * d_design.dispersion_reach;
    set_shape({ static_cast<size_t>(samples_of(receiver_block)),
                d_chain->history(),
                static_cast<size_t>(samples_of(training)),
                d_chain->lookahead() });
}

int64_t receiver::samples_of(double symbols) const
{
    return std::llround(symbols * d_design.sps);
}

void receiver::reset()
{
    stream_stage::reset();
    d_chain = std::make_unique<receiver_chain>(d_design, d_tools.get());
    d_trial = std::make_unique<receiver_chain>(d_design, d_tools.get());
    d_outcome = acquisition_outcome::no_signal;
    d_running = d_locked = false;
    d_symbols = 0;
    d_segments.clear();
    d_records.clear();
}

void receiver::set_format(const constellation::sptr& format)
{
    d_design.set_format(format);
    d_chain->equalizer().tracker().set_format(format);
    d_trial->equalizer().tracker().set_format(format);
    d_retry = d_locked ? d_retry : position();
}

void receiver::set_lock(bool locked, size_t ahead)
{
    if (std::exchange(d_locked, locked) == locked) {
        return;
    }
    announce_lock(locked, ahead);
    const int64_t symbol = d_symbols + static_cast<int64_t>(ahead);
    if (locked) {
        d_segments.push_back({ symbol, symbol });
        if (d_segments.size() > most_segments_kept) {
            d_segments.pop_front();
        }
    } else if ((d_segments.back()[1] = std::min(symbol, d_whole_end)) <=
               d_segments.back()[0]) {
        d_segments.pop_back();
    }
}

void receiver::retire_chain()
{
    set_lock(false);
    d_running = false;
    d_whole_end = std::numeric_limits<int64_t>::max();
}

void receiver::begin_stream()
{
    if (d_locked) {
        d_last_good = d_chain->solution();
    }
    retire_chain();
    d_zeros_due = 0.5;
    if (why_training() == training_cause::new_stream) {
        d_last_good.reset();
        d_failures = 0;
        d_search_credit = most_searches_in_a_row;
        d_rotation_credit = most_rotation_searches_in_a_row;
        const dual_out zeros = emit(delay());
        std::fill_n(zeros.x, delay(), 0);
        std::fill_n(zeros.y, delay(), 0);
    }
}

// Dispersion has spread this many symbols beyond either end of the data.
double receiver::lost_at_edge() const
{
    return d_design.dispersion_reach > harmless_dispersion_reach
               ? d_design.dispersion_reach
               : 0;
}

// An overflow leaves the link as it was, and must cost little, or it causes the next.
bool receiver::bridge_gap(const dual_view& in)
{
    const size_t n = in.size();
    const size_t symbols = d_acquisition.resuming_symbols();
    const auto head = static_cast<size_t>(
        samples_of(static_cast<double>(symbols) + 2 * lost_at_edge()));
    if (!d_last_good || n < head) {
        return false;
    }
    const data_stretch data = find_data(in.part(0, head), d_design.sps, head);
    if (data.first > 0 || data.end < head) {
        return false;
    }
    const int64_t first = samples_of(lost_at_edge());
    const auto link =
        d_acquisition.resume_quickly(in.part(first, n), symbols, *d_last_good);
    if (link) {
        adopt(*link, position() + first, true);
    }
    return link.has_value();
}

void receiver::train(const dual_view& in)
{
    const bool opening = why_training() != training_cause::request;
    if (opening) {
        begin_stream();
    }
    d_retry.reset();
    if (d_locked) {
        return; // The old estimate has found the signal again.
    }
    if (why_training() == training_cause::gap && bridge_gap(in)) {
        return;
    }
    const data_stretch data = find_data(in, d_design.sps, samples_of(shortest_stretch));
    d_failed_power =
        power_of(in.part(static_cast<int64_t>(data.first), data.end - data.first));
    if (data.first >= block()) {
        retire_chain();
        d_outcome = d_segments.empty() && d_failures == 0 ? acquisition_outcome::no_signal
                                                          : d_outcome;
        d_retry = position() + static_cast<int64_t>(data.first / block() * block());
        return;
    }
    const double spread = lost_at_edge();
    int64_t first = static_cast<int64_t>(data.first) +
                    (opening || !d_running ? samples_of(spread) : 0);
    first -= d_design.settings.front_end ? 0 : first % 2;
    const double symbols =
        static_cast<double>(static_cast<int64_t>(data.end) - first) / d_design.sps -
        spread;
    if (symbols < acquisition::fewest_symbols) {
        d_retry = position() + static_cast<int64_t>(data.end + block());
        return;
    }
    acquire({ in, position() }, position() + first, static_cast<size_t>(symbols));
}

void receiver::acquire(const input_view& in, int64_t origin, size_t symbols)
{
    const dual_view from = in.samples.part(origin - in.position, in.samples.size());
    const float power = d_failed_power;
    if (d_last_good) {
        if (const auto link = d_acquisition.resume(from, symbols, *d_last_good)) {
            adopt(*link, origin, true);
            return;
        }
    }
    // A link whose SOP jumps again and again uses up the searches, and then needs only
    // this.
    if (d_last_good && d_search_credit < 1 && d_rotation_credit >= 1) {
        d_rotation_credit -= 1;
        if (const auto link = d_acquisition.resume_rotated(from, symbols, *d_last_good)) {
            adopt(*link, origin, false);
            return;
        }
    }
    if (d_search_credit < 1) {
        d_retry = origin + samples_of(acquisition::most_symbols);
        return;
    }
    d_search_credit -= 1;

    symbols = std::min(symbols, acquisition::most_symbols);
    const auto length = static_cast<size_t>(samples_of(static_cast<double>(symbols)));
    const sampler& front = d_chain->front_end();
    dual_record tamed(length, front.lookahead() + block());
    const point dc{ iq_moments::typical_of(from.data().x, length).dc(),
                    iq_moments::typical_of(from.data().y, length).dc() };
    const auto before = static_cast<int64_t>(front.history());
    simd::condition(from.read(-before, length + 2 * front.history()),
                    1,
                    wild_power * power + 4 * (std::norm(dc[0]) + std::norm(dc[1])),
                    moved(tamed.data(), -before),
                    length + 2 * front.history());
    const auto search = [&](size_t length_in_symbols) {
        return d_acquisition.search(tamed.view(),
                                    length_in_symbols,
                                    [&](const link_solution& found, size_t count) {
                                        return confirm(found, in, origin, count);
                                    });
    };
    link_solution link = search(symbols);
    // A break inside the record has bent the fit, so what came before it is fitted alone.
    const auto& changes = d_trial->equalizer().lock_changes();
    if (link.outcome == acquisition_outcome::locked && !changes.empty() &&
        static_cast<size_t>(changes.front().symbol) < link.equalizer.fitted_symbols) {
        if (link_solution shorter = search(changes.front().symbol);
            shorter.outcome == acquisition_outcome::locked) {
            link = std::move(shorter);
        }
    }
    d_outcome = link.outcome;
    if (link.outcome == acquisition_outcome::locked) {
        std::swap(d_chain, d_trial);
        adopt(link, origin, true);
        return;
    }
    if (!d_running || !d_last_good) {
        adopt(link, origin, false);
    }
    d_retry =
        origin + samples_of(first_retry * (1U << std::min(d_failures++, most_doublings)));
}

// The run also tunes the tracker's gains, which the real one then starts with.
bool receiver::confirm(const link_solution& link,
                       const input_view& in,
                       int64_t origin,
                       size_t symbols)
{
    const int64_t end = origin + samples_of(static_cast<double>(symbols));
    tracking_equalizer& equalizer = d_trial->equalizer();
    equalizer.record_channel(nullptr);
    d_trial->start(link, origin, false);
    // It stops before the tracker reaches the end, where the data may stop.
    const int64_t last = std::max(end - static_cast<int64_t>(d_trial->lookahead()),
                                  origin + samples_of(receiver_block));
    for (int64_t reached = origin; reached < last && equalizer.locked();
         reached += static_cast<int64_t>(block())) {
        equalizer.output(d_trial->recover_until(in, reached, end), 0);
    }
    return equalizer.tracker_has_agreed() &&
           (equalizer.locked() ||
            static_cast<double>(equalizer.lock_changes().front().symbol) >=
                shortest_stretch);
}

void receiver::adopt(const link_solution& link, int64_t origin, bool tuned)
{
    retire_chain();
    d_chain->start(link, origin, tuned);
    d_origin = origin;
    d_chain_symbols = 0;
    d_running = true;
    if (link.outcome == acquisition_outcome::locked) {
        d_outcome = link.outcome;
        d_chain->equalizer().lock_changes().push_back({ 0, 0, true });
        d_failures = 0;
    }
}

void receiver::emit_zeros(double samples)
{
    d_zeros_due += samples / d_design.sps;
    const auto count = static_cast<size_t>(d_zeros_due);
    d_zeros_due -= static_cast<double>(count);
    const dual_out zeros = emit(count);
    std::fill_n(zeros.x, count, 0);
    std::fill_n(zeros.y, count, 0);
    d_symbols += static_cast<int64_t>(count);
}

void receiver::emit_symbols(const input_view& in, int64_t until)
{
    tracking_equalizer& equalizer = d_chain->equalizer();
    const int64_t chain_start = d_symbols - d_chain_symbols;
    const size_t recorded = d_records.size();
    equalizer.record_channel(d_recording ? &d_records : nullptr);
    const int64_t end =
        std::max(d_chain->recover_until(in, until, end_position()), d_chain_symbols);
    for (size_t i = recorded; i < d_records.size(); ++i) {
        d_records[i].symbol += chain_start;
    }
    if (const auto input_end = end_position()) {
        d_whole_end =
            chain_start + d_chain->symbol_at(static_cast<double>(*input_end) -
                                             d_design.dispersion_reach * d_design.sps);
    }
    for (auto& changes = equalizer.lock_changes();
         !changes.empty() && changes.front().symbol < end;
         changes.pop_front()) {
        const auto [symbol, noticed, locked] = changes.front();
        set_lock(locked,
                 static_cast<size_t>(std::max<int64_t>(symbol - d_chain_symbols, 0)));
        if (!locked) {
            d_last_good = d_chain->solution();
            d_retry = std::llround(d_chain->front_end().position_of(noticed));
            d_failed_power = std::numeric_limits<float>::infinity();
        }
    }
    const auto count = static_cast<size_t>(end - d_chain_symbols);
    const dual_out out = emit(count);
    copy_symbols(equalizer.output(d_chain_symbols, count), out, count);
    // What follows would take a best effort for payload, since its pilots may still show.
    if (equalizer.tracker().pilots() != nullptr && !d_locked) {
        std::fill_n(out.x, count, 0);
        std::fill_n(out.y, count, 0);
    }
    d_chain_symbols = end;
    d_symbols += static_cast<int64_t>(count);
    if (d_locked) {
        d_segments.back()[1] =
            std::max(std::min(d_symbols, d_whole_end), d_segments.back()[0]);
    }
}

void receiver::run(const dual_view& in)
{
    const size_t n = in.size();
    const int64_t end = position() + static_cast<int64_t>(n);
    const int64_t first = d_running ? std::clamp(d_origin, position(), end) : end;
    emit_zeros(static_cast<double>(first - position()));
    if (first < end) {
        emit_symbols({ in, position() }, end);
    }
    d_search_credit = std::min(d_search_credit + static_cast<double>(n) / d_design.sps /
                                                     symbols_a_search,
                               most_searches_in_a_row);
    d_rotation_credit =
        std::min(d_rotation_credit +
                     static_cast<double>(n) / d_design.sps / symbols_a_rotation_search,
                 most_rotation_searches_in_a_row);
    // A signal that comes out of noise need not wait its turn.
    if (d_retry && !d_locked &&
        (end >= *d_retry ||
         (d_running &&
          power_of(in.part(static_cast<int64_t>(n), block())) > 2 * d_failed_power))) {
        retrain();
    }
}

double receiver::filter_offset() const
{
    return d_chain->front_end().model().carrier * d_design.settings.sample_rate;
}

double receiver::frequency_offset() const
{
    const sampler& front = d_chain->front_end();
    const double followed = d_locked ? d_chain->estimate().frequency_offset : 0;
    return front.model().centre * d_design.settings.sample_rate +
           (front.offset() + (std::isfinite(followed) ? followed : 0)) *
               d_design.settings.symbol_rate;
}

link_estimate receiver::estimate()
{
    constexpr double unknown = std::numeric_limits<double>::quiet_NaN();
    return d_locked ? d_chain->estimate() : link_estimate{ unknown, unknown, unknown,
                                                           unknown, unknown, unknown };
}

link_measurements receiver::measurements()
{
    return d_locked ? measure_link(d_design, d_chain->solution(), estimate())
                    : link_measurements{};
}

jones receiver::response(double frequency) const
{
    return d_chain->solution().equalizer.taps.response(frequency);
}

} // namespace gr::poltrack::dsp
