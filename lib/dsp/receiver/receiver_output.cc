// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/receiver/receiver_output.h"

namespace gr::poltrack::dsp {

receiver_output::receiver_output(const receiver_options& options, sink output)
    : d_sink(std::move(output))
{
    if (options.pilots) {
        d_payload.emplace(options.pilots,
                          options.partial_frame,
                          payload_stream::sink{ [this](size_t n) { return emit(n); },
                                                [this] { open_segment(); } });
    }
}

void receiver_output::begin_stream()
{
    if (d_payload) {
        d_payload->restart(d_position);
    }
}

void receiver_output::note_gap()
{
    if (d_payload) {
        d_payload->note_gap();
    }
}

dual_out receiver_output::emit(size_t n)
{
    d_emitted += static_cast<int64_t>(n);
    if (d_in_segment) {
        d_segments.back()[1] =
            std::max(std::min(d_emitted, d_whole_end), d_segments.back()[0]);
    }
    return d_sink.emit(n);
}

void receiver_output::open_segment()
{
    constexpr size_t most_segments_kept = 1U << 16U;
    if (!std::exchange(d_in_segment, true)) {
        d_sink.announce_lock(true);
        d_segments.push_back({ d_emitted, d_emitted });
        if (d_segments.size() > most_segments_kept) {
            d_segments.pop_front();
        }
    }
}

void receiver_output::begin_lock(const pilot_schedule* pilots, int64_t origin)
{
    d_locked = true;
    if (d_payload) {
        d_frames.restart(d_position);
        d_payload->follow({ pilots->layout(), d_position - origin, d_position - origin },
                          origin);
    } else {
        open_segment();
    }
}

void receiver_output::end_lock()
{
    d_locked = false;
    d_whole_end = std::numeric_limits<int64_t>::max();
    if (std::exchange(d_in_segment, false)) {
        d_sink.announce_lock(false);
        if (d_segments.back()[1] <= d_segments.back()[0]) {
            d_segments.pop_back();
        }
    }
}

void receiver_output::cut_at(int64_t position)
{
    d_whole_end = place_of(position);
    if (d_payload) {
        d_payload->cut_at(position);
    }
}

void receiver_output::put(dual_in symbols, size_t n, bool last)
{
    if (d_payload && !d_locked) {
        put_zeros(n, last);
        return;
    }
    d_position += static_cast<int64_t>(n);
    copy_symbols(symbols, d_payload ? d_frames.grow(n) : emit(n), n);
    if (d_payload) {
        d_payload->copy_until(d_position, d_frames);
    }
}

void receiver_output::put_zeros(size_t n, bool last)
{
    d_position += static_cast<int64_t>(n);
    if (d_payload) {
        d_payload->lose_until(d_position, last);
    } else {
        const dual_out zeros = emit(n);
        std::fill_n(zeros.x, n, 0);
        std::fill_n(zeros.y, n, 0);
    }
}

int64_t receiver_output::place_of(int64_t position, bool evenly) const
{
    if (!d_payload) {
        return position;
    }
    return d_emitted - d_payload->emitted() +
           (evenly ? std::llround(d_payload->even_payload_before(position))
                   : d_payload->payload_before(position));
}

} // namespace gr::poltrack::dsp
