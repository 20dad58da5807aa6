// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/pilots/payload_stream.h"

namespace gr::poltrack::dsp {

payload_stream::payload_stream(pilot_frame::sptr frame, bool partial_frame, sink output)
    : d_frame(std::move(frame)),
      d_partial_frame(partial_frame),
      d_output(std::move(output)),
      d_extractor(d_frame)
{
}

void payload_stream::restart(int64_t position)
{
    d_extractor = payload_extractor(d_frame);
    d_stream_start = d_emitted;
    d_first_position = position;
    d_frame_start.reset();
    d_layout.reset();
    d_after_gap = false;
}

void payload_stream::follow(const frame_lock& lock, int64_t position)
{
    constexpr int64_t doubtful_pilots = 6;
    const int64_t length = d_frame->length();
    const std::array<int64_t, 2>& offsets = lock.layout.offsets;
    int64_t shift = offsets[0] - position;
    if (d_layout) {
        // The frames count on from the old ones. A gap can only have taken symbols away.
        const int64_t least =
            d_after_gap ? -std::min(greatest_xy_delay, length / 8) : -length / 2;
        shift = d_shifts[0] + least + d_frame->wrapped(shift - d_shifts[0] - least);
    } else {
        // The first frame is the first whose payload is whole. In much noise, the first
        // pilots of a burst may have been missed.
        const int64_t missed = std::min(lock.first, doubtful_pilots * d_frame->spacing());
        const int64_t first = lock.first + std::max(offsets[0], offsets[1]);
        const int64_t late = first - missed - d_extractor.first_payload();
        shift -= d_partial_frame ? first - d_frame->wrapped(first)
                                 : late + d_frame->wrapped(-late);
        d_frame_start = -shift - d_first_position;
    }
    // Next to a break, one pilot may have fitted by chance.
    d_trusted =
        position + (d_layout ? lock.first_certain + d_frame->spacing() : lock.first);
    d_shifts = { shift, shift + offsets[1] - offsets[0] };
    d_after_gap = false;
    d_layout = lock.layout;
    d_extractor.measure_until(std::numeric_limits<int64_t>::max());
}

dual_out payload_stream::room_until(int64_t symbol)
{
    const size_t count = d_extractor.payload_until(symbol);
    d_emitted += static_cast<int64_t>(count);
    return d_output.emit(count);
}

void payload_stream::copy_until(int64_t position, dual_history& tracked)
{
    const auto [least, greatest] = std::minmax(d_shifts[0], d_shifts[1]);
    const int64_t end = position + least;
    const int64_t untrusted = std::min(d_trusted + greatest, end);
    d_extractor.lose_until(untrusted, room_until(untrusted));
    if (const int64_t first = d_extractor.next(); first < end) {
        const auto n = static_cast<size_t>(end - first);
        d_output.begin_lock();
        d_extractor.copy_until(end,
                               { tracked.at(first - d_shifts[0], n).x,
                                 tracked.at(first - d_shifts[1], n).y },
                               *d_layout,
                               room_until(end));
    }
    tracked.forget_before(d_extractor.next() - greatest);
    collect_events();
}

void payload_stream::lose_until(int64_t position, bool last)
{
    if (d_layout) {
        // The frame may come back up to half its length from where it was.
        const int64_t end = position + std::min(d_shifts[0], d_shifts[1]) -
                            (last ? 0 : d_frame->length() / 2 + greatest_xy_delay);
        d_extractor.lose_until(end, room_until(end));
        collect_events();
    }
}

int64_t payload_stream::payload_before(int64_t position) const
{
    return d_layout ? d_extractor.payload_before(position + d_shifts[0]) : 0;
}

double payload_stream::even_payload_before(int64_t position) const
{
    return share() * static_cast<double>(position + d_shifts[0]);
}

double payload_stream::share() const
{
    return static_cast<double>(d_extractor.payload_before(d_frame->length())) /
           static_cast<double>(d_frame->length());
}

void payload_stream::collect_events()
{
    for (auto& events = d_extractor.events(); !events.empty(); events.pop_front()) {
        d_events.push_back(events.front());
        d_events.back().payload += d_stream_start;
    }
}

void payload_stream::forget_events(size_t waiting)
{
    while (!d_events.empty() &&
           d_events.front().payload < d_emitted - static_cast<int64_t>(waiting)) {
        d_events.pop_front();
    }
}

std::optional<frame_event> payload_stream::take_event(size_t n, size_t waiting)
{
    forget_events(n + waiting);
    const int64_t end = d_emitted - static_cast<int64_t>(waiting);
    if (d_events.empty() || d_events.front().payload >= end) {
        return std::nullopt;
    }
    frame_event event = d_events.front();
    d_events.pop_front();
    event.payload -= end - static_cast<int64_t>(n);
    return event;
}

} // namespace gr::poltrack::dsp
