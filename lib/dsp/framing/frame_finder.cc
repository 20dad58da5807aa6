// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/framing/frame_finder.h"

#include "dsp/estimate/polarization_alignment.h"
#include "dsp/simd/array_kernels.h"

#include <utility>

namespace gr::poltrack::dsp {
namespace {

// The least squared correlation coefficient of a sync word. Gaussian data reaches it in
// one polarization with probability 0.4^31, and so in both, at any skew, less than once
// in 1e22 symbols. A sync word reaches it down to an SNR of about 4 dB.
constexpr float sync_threshold = 0.6F;

// A symbol of more energy than this is zeroed, so that no sum overflows a float.
constexpr float max_symbol_energy = 1e15F;

} // namespace

frame_finder::frame_finder(const constellation::sptr& format,
                           bool differential,
                           int64_t period,
                           int64_t polarizations)
    : d_layout(format, differential, period, polarizations),
      d_ambiguity(format->ambiguity()),
      d_sync_energy(simd::energies(d_layout.sync(), d_layout.sync_symbols())),
      d_aligned(2 * d_layout.symbols())
{
    d_input.pad(max_skew);
}

void frame_finder::push(dual_in in, size_t n)
{
    simd::condition(in, 1, max_symbol_energy, d_input.grow(n), n);
}

void frame_finder::invalidate(uint64_t first, uint64_t end)
{
    d_invalid.emplace_back(first, end);
}

void frame_finder::validate_from(uint64_t position)
{
    for (auto& [first, end] : d_invalid) {
        end = std::min(end, std::max(first, position));
    }
}

void frame_finder::finish()
{
    d_finished = true;
    d_trusted_from = 0;
}

uint64_t frame_finder::oldest_needed() const
{
    const uint64_t start = d_unconfirmed ? d_unconfirmed->start[0] : d_position;
    return start - std::min<uint64_t>(start, max_skew);
}

std::optional<frame_finder::frame> frame_finder::next()
{
    while (const auto found = find_sync_word()) {
        if (d_unconfirmed && !has_slipped(*found)) {
            return deliver(*std::exchange(d_unconfirmed, std::nullopt));
        }
        if (std::exchange(d_unconfirmed, std::nullopt)) {
            ++d_lost;
        }
        frame decoded = decode(*found);
        if (is_invalid(decoded)) {
            ++d_lost;
        } else if (found->start < d_trusted_from) {
            d_unconfirmed = std::move(decoded);
        } else {
            return deliver(std::move(decoded));
        }
    }
    if (d_unconfirmed &&
        (d_finished ||
         d_position > d_unconfirmed->start[0] + max_outage * d_layout.symbols())) {
        return deliver(*std::exchange(d_unconfirmed, std::nullopt));
    }
    while (!d_invalid.empty() && d_invalid.front().second < oldest_needed()) {
        d_invalid.pop_front();
    }
    return std::nullopt;
}

dual_in frame_finder::input_at(size_t offset, int skew)
{
    const dual_in in = d_input.data() + (max_skew + offset);
    return { in.x, in.y + skew };
}

void frame_finder::advance(size_t n)
{
    d_input.drop(n);
    d_position += n;
}

// X rarely matches, so only then is Y tried at each skew.
std::optional<frame_finder::sync_word> frame_finder::sync_word_at(size_t offset)
{
    const size_t n = d_layout.sync_symbols();
    const jones sums = simd::outer_sum(input_at(offset, 0), d_layout.sync(), n);
    const float needed = sync_threshold * simd::energies(input_at(offset, 0), n)[0];
    if (!(std::norm(sums[0]) > needed * d_sync_energy[0]) &&
        !(std::norm(sums[1]) > needed * d_sync_energy[1])) {
        return std::nullopt;
    }
    std::optional<sync_word> found;
    float best_match = sync_threshold;
    const int farthest = d_layout.polarizations() == 2 ? max_skew : 0;
    for (int skew = -farthest; skew <= farthest; ++skew) {
        const polarization_alignment aligned =
            best_alignment(input_at(offset, skew), d_layout.sync(), n);
        if (aligned.match > best_match) {
            best_match = aligned.match;
            found = { d_position + offset,
                      skew,
                      aligned.swapped,
                      { nearest_rotation(aligned.correlation[0], d_ambiguity),
                        nearest_rotation(aligned.correlation[1], d_ambiguity) } };
        }
    }
    return found;
}

// The next sync word whose frame has all come in. It stays in the input.
std::optional<frame_finder::sync_word> frame_finder::find_sync_word()
{
    const size_t length = d_layout.symbols();
    const auto if_complete = [&](const sync_word& found) {
        return found.start + length + std::max(found.skew, 0) <= pushed()
                   ? std::optional(found)
                   : std::nullopt;
    };
    if (d_expecting) {
        const size_t offset = d_last->start + length - d_position;
        if (available() < offset + length) {
            return std::nullopt;
        }
        if (const auto found = sync_word_at(offset)) {
            return if_complete(*found);
        }
        // Symbols may have been dropped, so the search starts in the last frame.
        d_expecting = false;
    }
    for (; available() >= length; advance(1)) {
        if (const auto found = sync_word_at(0)) {
            return if_complete(*found);
        }
    }
    return std::nullopt;
}

bool frame_finder::has_slipped(const sync_word& found) const
{
    return (found.start - d_last->start) % d_layout.symbols() != 0 ||
           found.skew != d_last->skew || found.swapped != d_last->swapped ||
           found.rotations != d_last->rotations;
}

// Counts what happened since the last sync word, and moves on past this one.
frame_finder::frame frame_finder::decode(const sync_word& found)
{
    const size_t length = d_layout.symbols();
    if (!std::exchange(d_finished, false) && d_last) {
        const uint64_t frames_apart = (found.start - d_last->start + length / 2) / length;
        d_lost += std::max<uint64_t>(frames_apart, 1) - 1;
        d_slips += has_slipped(found) ? 1 : 0;
    }
    advance(found.start - d_position);
    const dual_in received = input_at(0, found.skew);
    const dual_out aligned{ d_aligned.data(), &d_aligned[length] };
    const jones derotate{ derotation(found.rotations[0], d_ambiguity),
                          0,
                          0,
                          derotation(found.rotations[1], d_ambiguity) };
    simd::transform(
        derotate, found.swapped ? received.swapped() : received, aligned, length);

    const int64_t start_y =
        std::max<int64_t>(static_cast<int64_t>(found.start) + found.skew, 0);
    frame decoded{ { found.start, static_cast<uint64_t>(start_y) },
                   0,
                   std::vector<uint8_t>(d_layout.capacity()) };
    decoded.bytes.resize(d_layout.read(aligned, decoded.bytes.data()));

    advance(d_layout.sync_symbols());
    d_last = found;
    d_expecting = true;
    return decoded;
}

bool frame_finder::is_invalid(const frame& decoded) const
{
    const uint64_t first = std::min(decoded.start[0], decoded.start[1]);
    const uint64_t end =
        std::max(decoded.start[0], decoded.start[1]) + d_layout.symbols();
    return std::any_of(d_invalid.begin(), d_invalid.end(), [&](const auto& stretch) {
        return stretch.first < end && stretch.second > first;
    });
}

frame_finder::frame frame_finder::deliver(frame decoded)
{
    decoded.lost_before = d_lost - std::exchange(d_lost_at_delivery, d_lost);
    return decoded;
}

} // namespace gr::poltrack::dsp
