// SPDX-License-Identifier: GPL-3.0-or-later

#include "framing.h"

#include "bit_queue.h"
#include "pairing.h"
#include "random.h"
#include "simd/frame_kernels.h"

namespace gr::poltrack::dsp {
namespace {

// Random data reaches this in both polarizations once in 1e24 symbols; a marker, down to
// 4 dB.
constexpr float marker_match = 0.6F;

//! After a longer outage, the stream goes on without filling the gap.
constexpr size_t most_missed_frames = 16;

float squared_distance(const point& a, const point& b)
{
    return std::norm(a[0] - b[0]) + std::norm(a[1] - b[1]);
}

} // namespace

frame_format::frame_format(const constellation::sptr& format,
                           bool differential,
                           int64_t period)
    : d_period(check_count("period", period, 64, 262144)),
      d_bits(whole_bits(*format)),
      d_coder(format, differential),
      d_slicer(format),
      d_scrambler(d_period * d_bits / 8)
{
    if (period % 8 != 0) {
        reject("period", "a multiple of 8", period);
    }
    if (!format->probabilities().empty()) {
        throw std::invalid_argument(
            "format must have no probabilities: bytes use all points alike");
    }
    random_bits bits(0, stream::marker);
    // Of a few points drawn, the one farthest from another.
    const auto far_from = [&](const point& other) {
        point best = other;
        for (int draw = 0; draw < 32; ++draw) {
            const point candidate = (*format)[bits() % format->size()];
            best = squared_distance(candidate, other) >
                           1.001F * squared_distance(best, other)
                       ? candidate
                       : best;
        }
        return best;
    };
    for (size_t k = 0; k < sync_symbols; ++k) {
        const point drawn = (*format)[bits() % format->size()];
        d_sync.x[k] = drawn[0];
        d_sync.y[k] = drawn[1];
    }
    for (auto& [zero, one] : d_length_points) {
        zero = far_from({});
        one = far_from(zero);
    }
    std::generate(d_scrambler.begin(), d_scrambler.end(), [&] {
        return static_cast<uint8_t>(bits());
    });
}

void frame_format::write(const uint8_t* bytes, size_t n, dual_out frame) const
{
    copy_symbols(sync(), frame, sync_symbols);
    for (size_t bit = 0; bit < length_bits; ++bit) {
        const point& sent = d_length_points[bit][(n >> bit) & 1U];
        frame.x[sync_symbols + bit] = sent[0];
        frame.y[sync_symbols + bit] = sent[1];
    }
    bit_queue queue;
    coder::state quadrants{};
    size_t next = 0;
    for (size_t k = marker_symbols; k < symbols(); ++k) {
        for (; queue.size() < d_bits; ++next) {
            queue.push((next < n ? bytes[next] : 0) ^ d_scrambler[next], 8);
        }
        const point sent = d_coder.encode(queue.pop(d_bits), quadrants);
        frame.x[k] = sent[0];
        frame.y[k] = sent[1];
    }
}

size_t frame_format::read(dual_in frame, uint8_t* bytes)
{
    size_t length = 0;
    for (size_t bit = 0; bit < length_bits; ++bit) {
        const point received{ frame.x[sync_symbols + bit], frame.y[sync_symbols + bit] };
        const auto& [zero, one] = d_length_points[bit];
        length |= static_cast<size_t>(squared_distance(received, one) <
                                      squared_distance(received, zero))
                  << bit;
    }
    bit_queue queue;
    coder::state quadrants{};
    size_t next = 0;
    for (size_t k = marker_symbols; k < symbols(); ++k) {
        queue.push(d_coder.label_of(d_coder.decode(
                       d_slicer.decide(frame.x[k], frame.y[k]), quadrants)),
                   d_bits);
        for (; queue.size() >= 8; ++next) {
            bytes[next] = static_cast<uint8_t>(queue.pop(8) ^ d_scrambler[next]);
        }
    }
    // No frame is empty, so a zero is a full frame's length with its one bit wrong.
    return length == 0 ? capacity() : std::min(length, capacity());
}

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
    const pairing best = best_pairing(
        d_input.data() + offset, d_layout.sync(), frame_format::sync_symbols);
    if (!(best.match > marker_match)) {
        return std::nullopt;
    }
    return marker{ d_position + offset,
                   best.swapped,
                   { nearest_turn(best.correlation[0], d_rotations),
                     nearest_turn(best.correlation[1], d_rotations) } };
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
    const jones back{
        unturn(found.turns[0], d_rotations), 0, 0, unturn(found.turns[1], d_rotations)
    };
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
