// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/stages/pilot_tracker.h"

#include <utility>

namespace gr::poltrack::dsp {
namespace {

constexpr size_t pilot_block = 4 * aided_tracker::interval;
constexpr auto pilot_interval = static_cast<int64_t>(aided_tracker::interval);
constexpr auto pilot_delay = static_cast<int64_t>(aided_tracker::delay);

// Searches overlap by half until this many have failed. Then one is made in so many of
// their lengths, unless the power doubles. That bounds the time on noise.
constexpr unsigned patient_searches = 32;
constexpr int64_t lengths_a_late_search = 4;

constexpr int64_t doubtful_pilots = 6;

float energy_of_block(dual_in in)
{
    const auto [x, y] = simd::energies(in, pilot_block);
    return x + y;
}

} // namespace

pilot_tracker::pilot_tracker(const constellation::sptr& format,
                             pilot_frame::sptr frame,
                             bool partial_frame)
    : d_frame(std::move(frame)),
      d_partial_frame(partial_frame),
      d_search_length(frame_search_length(*d_frame)),
      d_noticing(std::min(d_frame->span_holding(pilot_monitor::noticing_pilots),
                          static_cast<int64_t>(d_search_length)) +
                 pilot_monitor::shortest_loss + pilot_interval),
      d_tracker(format),
      d_payload(d_frame)
{
    set_shape(
        { pilot_block,
          greatest_xy_delay,
          d_search_length,
          static_cast<size_t>(std::max(d_noticing, pilot_delay) + pilot_interval) });
}

double pilot_tracker::ratio() const
{
    return static_cast<double>(d_payload.payload_before(d_frame->length())) /
           static_cast<double>(d_frame->length());
}

void pilot_tracker::reset()
{
    stream_stage::reset();
    d_locked = false;
    d_events.clear();
    begin_stream();
}

void pilot_tracker::begin_stream()
{
    d_payload = payload_extractor(d_frame);
    d_stream_start = d_emitted;
    d_first_input = position();
    d_frame_start.reset();
    d_layout.reset();
    d_schedule.reset();
    d_after_gap = false;
    d_failures = 0;
    d_earlier_slips = 0;
}

void pilot_tracker::set_lock(bool locked)
{
    if (std::exchange(d_locked, locked) != locked) {
        announce_lock(locked);
    }
}

void pilot_tracker::end_lock()
{
    d_earlier_slips = slips();
    d_schedule.reset();
    set_lock(false);
}

void pilot_tracker::train(dual_in in, size_t n)
{
    end_lock();
    if (why_training() == training_cause::new_stream) {
        begin_stream();
    }
    d_after_gap = d_after_gap || why_training() == training_cause::gap;

    if (const auto lock = acquire_frame(d_frame, in, n, d_tracker)) {
        follow(*lock);
        return;
    }
    const auto length = static_cast<int64_t>(d_search_length);
    const bool patient = ++d_failures < patient_searches;
    d_retry = position() + (patient ? length / 2 : lengths_a_late_search * length);
    d_failed_energy =
        patient ? std::numeric_limits<float>::infinity() : energy_of_block(in);
}

void pilot_tracker::follow(const frame_lock& lock)
{
    d_searched = position();
    d_origin = d_fed = position() + lock.first;
    d_tracked.restart(d_origin - pilot_delay);
    d_lost.reset();
    d_last_estimate.reset();
    d_retry.reset();
    d_failures = 0;

    const int64_t length = d_frame->length();
    const std::array<int64_t, 2>& offsets = lock.layout.offsets;
    int64_t shift = offsets[0] - position();
    if (d_layout) {
        // The frames count on from the old ones. A gap can only have taken symbols away.
        const int64_t least =
            d_after_gap ? -std::min(greatest_xy_delay, length / 8) : -length / 2;
        shift = d_shifts[0] + least + d_frame->wrapped(shift - d_shifts[0] - least);
    } else {
        // The first frame is the first whose payload is whole. In much noise, the first
        // pilots of a burst may have been missed.
        const int64_t missed = std::min(lock.first, doubtful_pilots * d_frame->spacing());
        const int64_t late = lock.first - missed + std::max(offsets[0], offsets[1]) -
                             d_payload.first_payload();
        const int64_t first = lock.first + std::max(offsets[0], offsets[1]);
        shift -= d_partial_frame ? first - d_frame->wrapped(first)
                                 : late + d_frame->wrapped(-late);
        d_frame_start = -shift - d_first_input;
    }
    // Next to a break, one pilot may have fitted by chance.
    d_trusted =
        position() + (d_layout ? lock.first_certain + d_frame->spacing() : lock.first);
    d_shifts = { shift, shift + offsets[1] - offsets[0] };
    d_after_gap = false;
    d_layout = lock.layout;
    d_schedule.emplace(d_frame, lock.layout);
}

void pilot_tracker::track_until(dual_in in, int64_t position)
{
    const input_wiring& wiring = d_layout->wiring;
    const int64_t input_end =
        end_position().value_or(std::numeric_limits<int64_t>::max()) -
        std::max<int64_t>(wiring.delay, 0);
    const pilot_monitor& monitor = d_tracker.monitor();
    const int64_t wanted = std::min(position + d_noticing, input_end);
    const auto due = [&] {
        return std::min({ position, input_end, d_lost.value_or(position) });
    };
    dual_buffer<aided_tracker::interval> room;
    while ((!d_lost && d_fed < wanted) || d_tracked.end() < due()) {
        const int64_t valid = std::clamp<int64_t>(input_end - d_fed, 0, pilot_interval);
        if (valid < pilot_interval && !d_last_estimate) {
            d_last_estimate = d_tracker.loop().estimate();
        }
        d_tracker.process(wiring.undo(moved(in, d_fed - this->position()),
                                      room.data(),
                                      aided_tracker::interval),
                          d_schedule->at(d_fed - d_searched),
                          d_tracked.grow(aided_tracker::interval),
                          d_lost ? 0 : static_cast<size_t>(valid));
        d_fed += pilot_interval;
        const bool ended = d_fed >= input_end;
        if (!d_lost && (!monitor.locked() || (ended && monitor.in_doubt()))) {
            // The first pilot after a break may have fitted by chance.
            d_lost = d_origin + monitor.certain_until() - d_frame->spacing();
        }
    }
    emit_tracked(due());
}

dual_out pilot_tracker::emit_payload(int64_t symbol)
{
    const size_t count = d_payload.payload_until(symbol);
    d_emitted += static_cast<int64_t>(count);
    return emit(count);
}

void pilot_tracker::emit_lost(int64_t symbol)
{
    d_payload.lose_until(symbol, emit_payload(symbol));
}

void pilot_tracker::emit_tracked(int64_t position)
{
    const auto [least, greatest] = std::minmax(d_shifts[0], d_shifts[1]);
    const int64_t end = position + least;
    emit_lost(std::min(d_trusted + greatest, end));
    const int64_t first = d_payload.next();
    if (first < end) {
        set_lock(true);
        d_payload.copy_until(
            end,
            { d_tracked.at(first - d_shifts[0]).x, d_tracked.at(first - d_shifts[1]).y },
            *d_layout,
            emit_payload(end));
    }
    d_tracked.forget_before(d_payload.next() - greatest);
}

void pilot_tracker::run(dual_in in, size_t n)
{
    // Events whose symbols have gone out without a flowgraph are of no more use.
    while (!d_events.empty() &&
           d_events.front().payload < d_emitted - static_cast<int64_t>(ready())) {
        d_events.pop_front();
    }
    const int64_t end = position() + static_cast<int64_t>(n);
    if (d_schedule) {
        track_until(in, end);
        if (d_lost && *d_lost <= end) {
            end_lock();
            d_retry = end;
        }
    }
    if (!d_schedule) {
        // The frame may come back up to half its length from where it was.
        if (d_layout) {
            const bool last = end_position() == end;
            emit_lost(end + std::min(d_shifts[0], d_shifts[1]) -
                      (last ? 0 : d_frame->length() / 2 + greatest_xy_delay));
        }
        if (end >= *d_retry || energy_of_block(in + n) > 2 * d_failed_energy) {
            retrain();
        }
    }
    for (auto& events = d_payload.events(); !events.empty(); events.pop_front()) {
        d_events.push_back(events.front());
        d_events.back().payload += d_stream_start;
    }
}

// A tag keeps its place against X. One on a pilot, or on a symbol that never comes out,
// goes to the next that does.
size_t pilot_tracker::place_of(size_t offset, size_t /*n*/, size_t emitted) const
{
    if (!d_layout) {
        return 0;
    }
    const int64_t symbol = position() + static_cast<int64_t>(offset) + d_shifts[0];
    const int64_t first = d_emitted - d_stream_start - static_cast<int64_t>(emitted);
    return static_cast<size_t>(
        std::max<int64_t>(d_payload.payload_before(symbol) - first, 0));
}

std::optional<frame_event> pilot_tracker::take_event(size_t n)
{
    const int64_t end = d_emitted - static_cast<int64_t>(ready());
    while (!d_events.empty() && d_events.front().payload < end) {
        frame_event event = d_events.front();
        d_events.pop_front();
        event.payload -= end - static_cast<int64_t>(n);
        if (event.payload >= 0) {
            return event;
        }
    }
    return std::nullopt;
}

link_estimate pilot_tracker::estimate() const
{
    constexpr double unknown = std::numeric_limits<double>::quiet_NaN();
    if (!d_locked) {
        return { unknown, unknown, unknown, unknown, unknown, unknown };
    }
    link_estimate link = d_last_estimate.value_or(d_tracker.loop().estimate());
    link.frequency_offset *= d_layout->wiring.conjugated[0] ? -1 : 1;
    return link;
}

} // namespace gr::poltrack::dsp
