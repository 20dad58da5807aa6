// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/framing/payload_extractor.h"

namespace gr::poltrack::dsp {

size_t payload_extractor::payload_until(int64_t end) const
{
    return end > d_next ? static_cast<size_t>(d_frame->payload_before(end) - d_payload)
                        : 0;
}

void payload_extractor::copy_until(int64_t end, dual_in symbols, dual_out out)
{
    const std::vector<int64_t>& positions = d_frame->positions();
    int64_t frame_start = d_next - d_frame->wrapped(d_next);
    size_t pilot = d_frame->first_from(d_next - frame_start);
    for (int64_t symbol = d_next; symbol < end; ++pilot) {
        if (pilot == positions.size()) {
            pilot = 0;
            frame_start += d_frame->length();
        }
        const int64_t stop = std::min(frame_start + positions[pilot], end);
        const auto count = static_cast<size_t>(stop - symbol);
        copy_symbols(symbols + static_cast<size_t>(symbol - d_next), out, count);
        out = out + count;
        symbol = stop + 1;
    }
    advance(end, false);
}

void payload_extractor::lose_until(int64_t end, dual_out out)
{
    std::fill_n(out.x, payload_until(end), 0);
    std::fill_n(out.y, payload_until(end), 0);
    advance(end, true);
}

void payload_extractor::advance(int64_t end, bool lost)
{
    constexpr size_t most_segments = 1U << 16U;
    const int64_t length = d_frame->payload_length();
    const int64_t last = d_payload + static_cast<int64_t>(payload_until(end));
    if (!lost && last > d_payload) {
        if (d_segments.empty() || d_segments.back()[1] != d_payload) {
            d_segments.push_back({ d_payload, d_payload });
        }
        d_segments.back()[1] = last;
        if (d_segments.size() > most_segments) {
            d_segments.pop_front();
        }
    }
    while (d_payload < last) {
        const int64_t frame = d_payload / length;
        if (frame == d_frames) {
            d_events.push_back({ frame_event::kind::start, d_payload, d_frames++ });
        }
        if (lost && frame != d_last_lost) {
            d_events.push_back({ frame_event::kind::loss, d_payload, frame });
            d_last_lost = frame;
            d_lost_frames += 1;
        }
        d_payload = std::min((frame + 1) * length, last);
    }
    d_next = std::max(d_next, end);
}

} // namespace gr::poltrack::dsp
