// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/framing/frame_format.h"

#include "dsp/core/random.h"
#include "dsp/modem/bit_queue.h"

namespace gr::poltrack::dsp {
namespace {

// A shorter frame would be mostly header. A longer one of the largest format, 24 bits a
// symbol, would overflow the length field.
constexpr int64_t min_period = 64;
constexpr int64_t max_period = 262144;

// The two points of a length bit are each the farthest of this many drawn. A later draw
// must be farther by this ratio, so that rounding never decides. Both are part of the
// frame format.
constexpr int length_point_draws = 32;
constexpr float clearly_farther = 1.001F;

float squared_distance(const point& a, const point& b)
{
    return std::norm(a[0] - b[0]) + std::norm(a[1] - b[1]);
}

} // namespace

frame_format::frame_format(const constellation::sptr& format,
                           bool differential,
                           int64_t period,
                           int64_t polarizations)
    : d_period(check_count("period", period, min_period, max_period)),
      d_coder(format, differential, polarizations),
      d_bits(whole_bits(*format, d_coder.polarizations())),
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
    random_bits bits(0, stream::sync_word);
    const auto far_from = [&](const point& other) {
        point best = other;
        for (int draw = 0; draw < length_point_draws; ++draw) {
            const point candidate = (*format)[bits() % format->size()];
            best = squared_distance(candidate, other) >
                           clearly_farther * squared_distance(best, other)
                       ? candidate
                       : best;
        }
        return best;
    };
    for (size_t k = 0; k < sync_points; ++k) {
        put_header_point(k, (*format)[bits() % format->size()], d_sync.data());
    }
    for (auto& [zero, one] : d_length_points) {
        zero = far_from({});
        one = far_from(zero);
    }
    std::generate(d_scrambler.begin(), d_scrambler.end(), [&] {
        return static_cast<uint8_t>(bits());
    });
}

void frame_format::put_header_point(size_t index,
                                    const point& value,
                                    dual_out frame) const
{
    for (size_t p = 0; p < 2; ++p) {
        if (polarizations() == 2) {
            frame[p][index] = value[p];
        } else {
            frame.x[2 * index + p] = frame.y[2 * index + p] = value[p];
        }
    }
}

point frame_format::header_point(size_t index, dual_in frame) const
{
    return polarizations() == 2 ? point{ frame.x[index], frame.y[index] }
                                : point{ frame.x[2 * index], frame.x[2 * index + 1] };
}

void frame_format::write(const uint8_t* bytes, size_t n, dual_out frame) const
{
    copy_symbols(sync(), frame, sync_symbols());
    for (size_t bit = 0; bit < length_bits; ++bit) {
        put_header_point(sync_points + bit, d_length_points[bit][(n >> bit) & 1U], frame);
    }
    bit_queue queue;
    coder::state quadrants{};
    size_t next = 0;
    for (size_t k = header_symbols(); k < symbols(); ++k) {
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
        const point received = header_point(sync_points + bit, frame);
        const auto& [zero, one] = d_length_points[bit];
        length |= static_cast<size_t>(squared_distance(received, one) <
                                      squared_distance(received, zero))
                  << bit;
    }
    bit_queue queue;
    coder::state quadrants{};
    size_t next = 0;
    for (size_t k = header_symbols(); k < symbols(); ++k) {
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

} // namespace gr::poltrack::dsp
