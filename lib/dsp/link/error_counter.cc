// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/link/error_counter.h"

#include "dsp/estimate/polarization_alignment.h"

namespace gr::poltrack::dsp {
namespace {

// The squared correlation coefficient that counts as a match. Unrelated blocks reach it
// with probability exp(-256 * 0.15), and related ones down to an SNR of -7 dB.
constexpr float least_match = 0.15F;

} // namespace

error_counter::error_counter(const constellation::sptr& format, bool differential)
    : d_slicer(format), d_coder(format, differential), d_rotations(format->ambiguity())
{
}

bool error_counter::related(dual_in received, dual_in sent, size_t n)
{
    return best_alignment(received, sent, n).match > least_match;
}

void error_counter::assume_aligned(bool aligned)
{
    d_started = true;
    d_ever_matched = aligned;
    d_misses = aligned ? 0 : 2;
}

std::vector<uint32_t>
error_counter::count_by_position(dual_in received, dual_in sent, size_t n, size_t bin)
{
    realign(received + (n - block), sent + (n - block));
    std::vector<uint32_t> binned((n + bin - 1) / bin);
    for (size_t first = 0; first < n; first += block) {
        const uint32_t wrong_groups =
            compare(received + first, sent + first, block).wrong_groups;
        const auto wrong =
            count_errors((d_alignment.swapped ? received.swapped() : received) + first,
                         sent + first,
                         block,
                         wrong_groups);
        for (size_t k = 0; k < block; ++k) {
            binned[(first + k) / bin] += wrong[k] ? 1 : 0;
        }
    }
    return binned;
}

void error_counter::set_format(const constellation::sptr& format)
{
    d_coder = coder(format, d_coder.differential());
    d_slicer = slicer(format);
    d_received_quadrants = d_sent_quadrants = {};
    const int rotations = format->ambiguity();
    for (int& turns : d_alignment.turns) {
        turns = turns * rotations / d_rotations;
    }
    d_rotations = rotations;
}

void error_counter::note_delay_slip() { d_moved = true; }

simd::comparison error_counter::compare(dual_in received, dual_in sent, size_t n)
{
    return simd::compare(d_slicer,
                         d_alignment.swapped ? received.swapped() : received,
                         d_derotation,
                         sent,
                         d_sent_gain,
                         n);
}

// Whether both polarizations match, and no other rotation would match better.
bool error_counter::holds(const simd::comparison& sums) const
{
    const auto slope = static_cast<float>(pi) / static_cast<float>(d_rotations);
    for (size_t p = 0; p < 2; ++p) {
        const sample correlation = sums.sent[p] + sums.bias[p];
        const float received = sums.error[p] + sums.sent[p] + 2 * sums.bias[p].real();
        if (!(std::norm(correlation) > least_match * received * sums.sent[p] &&
              received > 1e-6F * sums.sent[p] &&
              std::abs(correlation.imag()) < slope * correlation.real())) {
            return false;
        }
    }
    return true;
}

void error_counter::count(dual_in received, dual_in sent, size_t n)
{
    simd::comparison sums = compare(received, sent, n);
    bool matched = locked() && !d_moved && holds(sums);
    if (!matched && n == block && realign(received, sent)) {
        sums = compare(received, sent, n);
        matched = true;
    }
    if (n == block) {
        d_misses = matched ? 0 : std::min(d_misses + 1, 2U);
    }
    d_started = d_started || matched;
    d_ever_matched = d_ever_matched || matched;

    // One block that does not match may hold a slip, and correct symbols on either side.
    if (locked() && sums.sent[0] + sums.sent[1] > 0) {
        count_errors(d_alignment.swapped ? received.swapped() : received,
                     sent,
                     n,
                     sums.wrong_groups);
    } else if (d_started) {
        add_block(n, n, n * format().bits_per_symbol() / 2);
    }
    for (size_t p = 0; matched && p < 2; ++p) {
        d_total.error_energy[p] += sums.error[p];
        d_total.sent_energy[p] += sums.sent[p];
        d_total.bias[p] += sums.bias[p];
    }
}

bool error_counter::realign(dual_in received, dual_in sent)
{
    const polarization_alignment best = best_alignment(received, sent, block);
    if (best.match <= least_match || (!locked() && !fit_sent_level(sent))) {
        return false;
    }
    alignment found{ best.swapped };
    for (size_t p = 0; p < 2; ++p) {
        found.turns[p] = nearest_rotation(best.correlation[p], d_rotations);
        d_derotation[p] = derotation(found.turns[p], d_rotations);

        // The decoder must not take our own change of rotation for the sender's.
        const int back = static_cast<int>(d_coder.sectors()) *
                         (d_alignment.turns[p] - found.turns[p] + d_rotations);
        const bool continuous = locked() && !d_moved &&
                                found.swapped == d_alignment.swapped &&
                                back % d_rotations == 0;
        d_received_quadrants[p] =
            continuous && d_coder.differential()
                ? (d_received_quadrants[p] + back / d_rotations) % d_coder.sectors()
                : d_sent_quadrants[p];
    }
    if (d_ever_matched && (d_moved || found.swapped != d_alignment.swapped ||
                           found.turns != d_alignment.turns)) {
        ++d_total.slips;
    }
    d_alignment = found;
    d_moved = false;
    return true;
}

// Sent symbols may have any scale. Returns whether they are points of the format at all.
bool error_counter::fit_sent_level(dual_in sent)
{
    const auto [in_x, in_y] = simd::energies(sent, block);
    const float by_power = std::sqrt(symbol_energy * block / (in_x + in_y));
    for (float gain : { 1.0F, by_power, 0.95F * by_power, 1.05F * by_power }) {
        double correlation = 0;
        double energy = 0;
        for (size_t k = 0; k < block; ++k) {
            const auto [x, y] = d_slicer.nearest(gain * sent.x[k], gain * sent.y[k]);
            correlation += (std::conj(x) * sent.x[k] + std::conj(y) * sent.y[k]).real();
            energy += std::norm(x) + std::norm(y);
        }
        gain = static_cast<float>(energy / correlation);
        const double residual = double{ gain } * gain * (in_x + in_y) - energy;
        if (residual < block * std::pow(format().min_distance() / 16, 2)) {
            d_sent_gain = gain;
            return true;
        }
    }
    return false;
}

std::bitset<error_counter::block> error_counter::count_errors(dual_in received,
                                                              dual_in sent,
                                                              size_t n,
                                                              uint32_t wrong_groups)
{
    constexpr size_t group = simd::comparison::group;
    std::bitset<block> wrong;
    uint64_t bit_errors = 0;
    size_t decoded = 0;
    for (size_t first = 0; first < n; first += group, wrong_groups >>= 1U) {
        if ((wrong_groups & 1U) == 0 && d_received_quadrants[0] == d_sent_quadrants[0] &&
            d_received_quadrants[1] == d_sent_quadrants[1]) {
            continue;
        }
        skip_correct(sent, decoded, first);
        decoded = std::min(first + group, n);
        for (size_t k = first; k < decoded; ++k) {
            const symbol ours =
                d_coder.decode(d_slicer.decide(d_derotation[0] * received.x[k],
                                               d_derotation[1] * received.y[k]),
                               d_received_quadrants);
            const symbol theirs = d_coder.decode(
                d_slicer.decide(d_sent_gain * sent.x[k], d_sent_gain * sent.y[k]),
                d_sent_quadrants);
            if (ours[0] != theirs[0] || ours[1] != theirs[1]) {
                wrong[k] = true;
                bit_errors +=
                    std::bitset<32>(d_coder.label_of(ours) ^ d_coder.label_of(theirs))
                        .count();
            }
        }
    }
    skip_correct(sent, decoded, n);
    add_block(n, wrong.count(), bit_errors);
    return wrong;
}

// Brings both decoders past symbols known to be right. Only the last 2D point that is not
// zero, in each polarization, decides their state.
void error_counter::skip_correct(dual_in sent, size_t from, size_t to)
{
    for (size_t p = 0; p < 2; ++p) {
        for (size_t k = to; k > from; --k) {
            if (sent[p][k - 1] != sample(0)) {
                d_coder.decode(d_slicer.index_2d(d_sent_gain * sent[p][k - 1]),
                               d_sent_quadrants[p]);
                d_received_quadrants[p] = d_sent_quadrants[p];
                break;
            }
        }
    }
}

void error_counter::add_block(uint64_t symbols, uint64_t errors, uint64_t bit_errors)
{
    d_total.symbols += symbols;
    d_total.errors += errors;
    d_total.bit_errors += bit_errors;
    d_total.bits +=
        format().carries_whole_bits() ? symbols * format().bits_per_symbol() : 0;
    d_total.blocks += 1;
    d_total.squared_block_errors += errors * errors;
}

} // namespace gr::poltrack::dsp
