// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/framing/frame_finder.h"

#include "dsp/estimate/polarization_alignment.h"
#include "dsp/simd/array_kernels.h"

namespace gr::poltrack::dsp {
namespace {

// Random data reaches this in both polarizations once in 1e24 symbols; a marker, down to
// 4 dB.
constexpr float marker_match = 0.6F;

//! After a longer outage, the stream goes on without filling the gap.
constexpr size_t most_missed_frames = 16;

} // namespace

frame_finder::frame_finder(const constellation::sptr& format,
                           bool differential,
                           int64_t period)
    : d_layout(format, differential, period),
      d_rotations(format->ambiguity()),
      d_aligned(2 * d_layout.symbols())
{
}

void frame_finder::push(dual_in in, size_t n)
{
    simd::condition(in, 1, 1e15F, d_input.grow(n), n);
}

std::optional<frame_finder::marker> frame_finder::marker_at(size_t offset)
{
    const polarization_alignment best = best_alignment(
        d_input.data() + offset, d_layout.sync(), frame_format::sync_symbols);
    if (!(best.match > marker_match)) {
        return std::nullopt;
    }
    return marker{ d_position + offset,
                   best.swapped,
                   { nearest_rotation(best.correlation[0], d_rotations),
                     nearest_rotation(best.correlation[1], d_rotations) } };
}

std::optional<frame_finder::frame> frame_finder::next()
{
    const size_t length = d_layout.symbols();
    if (d_expecting) {
        const size_t offset = d_last->start + length - d_position;
        if (d_input.size() < offset + length) {
            return std::nullopt;
        }
        if (const auto found = marker_at(offset)) {
            return take(*found);
        }
        d_expecting = false; // symbols may have been dropped, so the search starts in the
                             // last frame
    }
    for (; d_input.size() >= length; d_input.drop(1), ++d_position) {
        if (const auto found = marker_at(0)) {
            return take(*found);
        }
    }
    return std::nullopt;
}

frame_finder::frame frame_finder::take(const marker& found)
{
    const size_t length = d_layout.symbols();
    frame result{ found.start, 0, std::vector<uint8_t>(d_layout.capacity()) };
    if (d_last) {
        const uint64_t apart = found.start - d_last->start;
        const uint64_t missed = std::max<uint64_t>((apart + length / 2) / length, 1) - 1;
        d_slips += apart % length != 0 || found.swapped != d_last->swapped ||
                           found.turns != d_last->turns
                       ? 1
                       : 0;
        d_lost += missed;
        result.missed = missed <= most_missed_frames ? missed : 0;
    }
    d_input.drop(found.start - d_position);
    const dual_out aligned{ d_aligned.data(), &d_aligned[length] };
    const jones back{ derotation(found.turns[0], d_rotations),
                      0,
                      0,
                      derotation(found.turns[1], d_rotations) };
    simd::transform(
        back, found.swapped ? d_input.data().swapped() : d_input.data(), aligned, length);
    result.bytes.resize(d_layout.read(aligned, result.bytes.data()));

    d_input.drop(frame_format::sync_symbols);
    d_position = found.start + frame_format::sync_symbols;
    d_last = found;
    d_expecting = true;
    return result;
}

} // namespace gr::poltrack::dsp
