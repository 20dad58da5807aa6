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

float energy_of_block(const dual_view& in, size_t first)
{
    const auto [x, y] =
        simd::energies(in.read(static_cast<int64_t>(first), pilot_block), pilot_block);
    return x + y;
}

} // namespace

pilot_tracker::pilot_tracker(const constellation::sptr& format,
                             pilot_frame::sptr frame,
                             bool partial_frame)
    : d_frame(std::move(frame)),
      d_search_length(frame_search_length(*d_frame)),
      d_noticing(std::min(d_frame->span_holding(pilot_monitor::noticing_pilots),
                          static_cast<int64_t>(d_search_length)) +
                 pilot_monitor::shortest_loss + pilot_interval),
      d_tracker(format, d_frame->polarizations()),
      d_payload(d_frame,
                partial_frame,
                { [this](size_t n) { return emit(n); }, [this] { set_lock(true); } })
{
    set_shape(
        { pilot_block,
          greatest_xy_delay,
          d_search_length,
          static_cast<size_t>(std::max(d_noticing, pilot_delay) + pilot_interval) });
}

void pilot_tracker::reset()
{
    stream_stage::reset();
    d_locked = false;
    d_payload.forget_events(0);
    begin_stream();
}

void pilot_tracker::begin_stream()
{
    d_payload.restart(position());
    d_schedule.reset();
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

void pilot_tracker::train(const dual_view& in)
{
    end_lock();
    if (why_training() == training_cause::new_stream) {
        begin_stream();
    } else if (why_training() == training_cause::gap) {
        d_payload.note_gap();
    }

    if (const auto lock = acquire_frame(d_frame, in, d_tracker)) {
        follow(*lock);
        return;
    }
    const auto length = static_cast<int64_t>(d_search_length);
    const bool patient = ++d_failures < patient_searches;
    d_retry = position() + (patient ? length / 2 : lengths_a_late_search * length);
    d_failed_energy =
        patient ? std::numeric_limits<float>::infinity() : energy_of_block(in, 0);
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
    d_payload.follow(lock, position());
    d_schedule.emplace(d_frame, lock.layout);
}

void pilot_tracker::track_until(const dual_view& in, int64_t position)
{
    const input_wiring& wiring = d_payload.layout()->wiring;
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
        d_tracker.process(
            wiring.undo(in.read(d_fed - this->position(), aided_tracker::interval),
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
    d_payload.copy_until(due(), d_tracked);
}

void pilot_tracker::run(const dual_view& in)
{
    // Events whose symbols have gone out without a flowgraph are of no more use.
    d_payload.forget_events(ready());
    const int64_t end = position() + static_cast<int64_t>(in.size());
    if (d_schedule) {
        track_until(in, end);
        if (d_lost && *d_lost <= end) {
            end_lock();
            d_retry = end;
        }
    }
    if (!d_schedule) {
        d_payload.lose_until(end, end_position() == end);
        if (end >= *d_retry || energy_of_block(in, in.size()) > 2 * d_failed_energy) {
            retrain();
        }
    }
}

// A tag keeps its place against X. One on a pilot, or on a symbol that never comes out,
// goes to the next that does.
size_t pilot_tracker::place_of(size_t offset, size_t /*n*/, size_t emitted) const
{
    const int64_t first = d_payload.emitted() - static_cast<int64_t>(emitted);
    return static_cast<size_t>(std::max<int64_t>(
        d_payload.payload_before(position() + static_cast<int64_t>(offset)) - first, 0));
}

link_estimate pilot_tracker::estimate() const
{
    constexpr double unknown = std::numeric_limits<double>::quiet_NaN();
    if (!d_locked) {
        return { unknown, unknown, unknown, unknown, unknown, unknown };
    }
    link_estimate link = d_last_estimate.value_or(d_tracker.loop().estimate());
    link.frequency_offset *= d_payload.layout()->wiring.conjugated[0] ? -1 : 1;
    return link;
}

} // namespace gr::poltrack::dsp
