// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/framing/payload_extractor.h"

namespace gr::poltrack::dsp {

size_t payload_extractor::payload_until(int64_t end) const
{
    return end > d_next ? static_cast<size_t>(payload_before(end) - d_payload) : 0;
}

void payload_extractor::copy_until(int64_t end,
                                   dual_in symbols,
                                   const frame_layout& layout,
                                   dual_out out)
{
    const std::vector<int64_t>& positions = d_frame->positions();
    int64_t frame_start = d_next - d_frame->wrapped(d_next);
    size_t pilot = d_frame->first_from(d_next - frame_start);
    size_t written = 0;
    for (int64_t symbol = d_next; symbol < end; ++pilot) {
        if (pilot == positions.size()) {
            pilot = 0;
            frame_start += d_frame->length();
        }
        const int64_t stop = std::min(frame_start + positions[pilot], end);
        const auto count = static_cast<size_t>(stop - symbol) + (keeps_pilots() ? 1 : 0);
        copy_symbols(
            symbols + static_cast<size_t>(symbol - d_next), out + written, count);
        written += count;
        symbol = stop + 1;
        if (stop < std::min(end, d_measured_end)) {
            for (size_t p = 0; p < d_frame->polarizations(); ++p) {
                const sample sent = layout.scale * d_frame->values()[pilot][p];
                d_pilot_errors[p] +=
                    std::norm(symbols[p][stop - d_next] -
                              (layout.conjugated[p] ? std::conj(sent) : sent));
            }
            d_pilots += 1;
        }
    }
    for (size_t p = 0; p < 2; ++p) {
        if (layout.conjugated[p]) {
            std::transform(
                out[p], out[p] + written, out[p], [](sample y) { return std::conj(y); });
        }
    }
    advance(end, false);
}

std::vector<double> payload_extractor::pilot_snr_db() const
{
    // Single precision cannot show more than 150 dB.
    constexpr double least_noise = 1e-15;
    std::vector<double> snr_db(d_frame->polarizations());
    for (size_t p = 0; p < snr_db.size(); ++p) {
        snr_db[p] = -10 * std::log10(d_pilot_errors[p] / d_pilots + least_noise);
    }
    return snr_db;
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
    const int64_t length = payload_before(d_frame->length());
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
