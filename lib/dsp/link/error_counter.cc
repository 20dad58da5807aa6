// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/link/error_counter.h"

#include "dsp/estimate/polarization_alignment.h"

namespace gr::poltrack::dsp {
namespace {

// A polarization 60 dB below the sent one is dead, whatever is left in it.
constexpr float least_relative_power = 1e-6F;

// Sent symbols are points if they lie this near, in minimum distances, as a root mean
// square.
constexpr double sent_tolerance = 1.0 / 16;

// A block's mean power scatters by 3 % in amplitude, so the gain is also tried to each
// side.
constexpr float gain_scatter = 0.05F;

//! The symbol errors and bit errors of one polarization of a separable format, without
//! differential coding. It marks their places in `wrong`.
std::pair<size_t, size_t> count_in_polarization(slicer& format,
                                                const sample* decided,
                                                const sample* sent,
                                                float gain,
                                                size_t n,
                                                uint32_t wrong_groups,
                                                std::bitset<error_counter::block>& wrong)
{
    // Errors come at random, so their places are listed without a branch.
    const float other_point = std::norm(format.format().min_distance() / 2);
    std::array<size_t, error_counter::block> places;
    size_t errors = 0;
    constexpr size_t group = simd::comparison::group;
    for (size_t first = 0; wrong_groups != 0; first += group, wrong_groups >>= 1U) {
        for (size_t k = first; (wrong_groups & 1U) != 0 && k < std::min(first + group, n);
             ++k) {
            places[errors] = k;
            errors += std::norm(decided[k] - gain * sent[k]) > other_point ? 1 : 0;
        }
    }
    size_t bit_errors = 0;
    for (size_t i = 0; i < errors; ++i) {
        const size_t k = places[i];
        wrong.set(k);
        bit_errors +=
            std::bitset<32>(format.index_2d(decided[k]) ^ format.index_2d(gain * sent[k]))
                .count();
    }
    return { errors, bit_errors };
}

} // namespace

error_counter::error_counter(const constellation::sptr& format,
                             bool differential,
                             information_effort effort)
    : d_slicer(format),
      d_coder(format, differential),
      d_rotations(format->ambiguity()),
      d_information(format, effort)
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
    d_misses = aligned ? 0 : misses_to_unlock;
}

void error_counter::fix_alignment()
{
    assume_aligned(true);
    d_fixed = true;
}

bool error_counter::align(dual_in received, dual_in sent, size_t n)
{
    assume_aligned(false);
    assume_aligned(realign(received, sent, n));
    return locked();
}

void error_counter::clear()
{
    d_total = {};
    d_information.clear();
}

std::vector<uint32_t>
error_counter::count_by_position(dual_in received, dual_in sent, size_t n, size_t bin)
{
    realign(received + (n - block), sent + (n - block), block);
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
    d_information.set_format(format);
    d_received_sectors = d_sent_sectors = {};
    const int rotations = format->ambiguity();
    for (int& rotation : d_alignment.rotations) {
        rotation = rotation * rotations / d_rotations;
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
              received > least_relative_power * sums.sent[p] &&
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
    if (!matched && n == block && realign(received, sent, n)) {
        sums = compare(received, sent, n);
        matched = true;
    }
    if (n == block) {
        d_misses = matched ? 0 : std::min(d_misses + 1, misses_to_unlock);
    }
    d_started = d_started || matched;
    d_ever_matched = d_ever_matched || matched;

    if (locked() && sums.sent[0] + sums.sent[1] > 0) {
        const dual_in in_order = d_alignment.swapped ? received.swapped() : received;
        count_errors(in_order, sent, n, sums.wrong_groups);
        d_information.add(
            d_slicer, in_order, d_derotation, sent, d_sent_gain, sums.error, n);
    } else if (d_started) {
        add_block(n, n, n * format().bits_per_symbol() / 2);
        d_total.polarization_errors[0] += n;
        d_total.polarization_errors[1] += n;
        d_information.add_outage(n);
    }
    if (d_started && !matched && (n == block || !locked())) {
        d_total.unmatched += n;
    }
    for (size_t p = 0; matched && p < 2; ++p) {
        d_total.error_energy[p] += sums.error[p];
        d_total.sent_energy[p] += sums.sent[p];
        d_total.bias[p] += sums.bias[p];
    }
}

bool error_counter::realign(dual_in received, dual_in sent, size_t n)
{
    const polarization_alignment best = best_alignment(received, sent, n);
    if (!(best.match > least_match) || (!locked() && !fit_sent_level(sent, n))) {
        return false;
    }
    const alignment found{ best.swapped,
                           { nearest_rotation(best.correlation[0], d_rotations),
                             nearest_rotation(best.correlation[1], d_rotations) } };
    const bool changed =
        found.swapped != d_alignment.swapped || found.rotations != d_alignment.rotations;
    if (d_fixed && changed) {
        return false;
    }
    for (size_t p = 0; p < 2; ++p) {
        d_derotation[p] = derotation(found.rotations[p], d_rotations);

        // The decoder must not take our own change of rotation for the sender's.
        const int back = static_cast<int>(d_coder.sectors()) *
                         (d_alignment.rotations[p] - found.rotations[p] + d_rotations);
        const bool continuous = locked() && !d_moved &&
                                found.swapped == d_alignment.swapped &&
                                back % d_rotations == 0;
        d_received_sectors[p] =
            continuous && d_coder.differential()
                ? (d_received_sectors[p] + back / d_rotations) % d_coder.sectors()
                : d_sent_sectors[p];
    }
    if (d_ever_matched && (d_moved || changed)) {
        ++d_total.slips;
    }
    d_alignment = found;
    d_moved = false;
    return true;
}

// Sent symbols may have any scale. Returns whether they are points of the format at all.
bool error_counter::fit_sent_level(dual_in sent, size_t n)
{
    const auto [in_x, in_y] = simd::energies(sent, n);
    const float by_power =
        std::sqrt(symbol_energy * static_cast<float>(n) / (in_x + in_y));
    for (float gain : { 1.0F,
                        by_power,
                        (1 - gain_scatter) * by_power,
                        (1 + gain_scatter) * by_power }) {
        double correlation = 0;
        double energy = 0;
        for (size_t k = 0; k < n; ++k) {
            const auto [x, y] = d_slicer.nearest(gain * sent.x[k], gain * sent.y[k]);
            correlation += (std::conj(x) * sent.x[k] + std::conj(y) * sent.y[k]).real();
            energy += std::norm(x) + std::norm(y);
        }
        gain = static_cast<float>(energy / correlation);
        const double residual = double{ gain } * gain * (in_x + in_y) - energy;
        if (residual < static_cast<double>(n) *
                           std::pow(sent_tolerance * format().min_distance(), 2)) {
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
    if (wrong_groups != 0 && !d_coder.differential() && format().separable()) {
        dual_buffer<block> buffer;
        const dual_out decided = buffer.data();
        simd::transform({ d_derotation[0], 0, 0, d_derotation[1] }, received, decided, n);
        simd::decide(d_slicer, decided, decided, n);
        for (size_t p = 0; p < 2; ++p) {
            const auto [errors, bits] = count_in_polarization(
                d_slicer, decided[p], sent[p], d_sent_gain, n, wrong_groups, wrong);
            d_total.polarization_errors[p] += errors;
            bit_errors += bits;
        }
        add_block(n, wrong.count(), bit_errors);
        return wrong;
    }
    size_t decoded = 0;
    for (size_t first = 0; first < n; first += group, wrong_groups >>= 1U) {
        if ((wrong_groups & 1U) == 0 && d_received_sectors[0] == d_sent_sectors[0] &&
            d_received_sectors[1] == d_sent_sectors[1]) {
            continue;
        }
        skip_correct(sent, decoded, first);
        decoded = std::min(first + group, n);
        for (size_t k = first; k < decoded; ++k) {
            const point z{ d_derotation[0] * received.x[k],
                           d_derotation[1] * received.y[k] };
            const point s{ d_sent_gain * sent.x[k], d_sent_gain * sent.y[k] };
            const symbol ours =
                d_coder.decode(d_slicer.decide(z[0], z[1]), d_received_sectors);
            const symbol theirs =
                d_coder.decode(d_slicer.decide(s[0], s[1]), d_sent_sectors);
            if (ours[0] != theirs[0] || ours[1] != theirs[1]) {
                wrong[k] = true;
                d_total.polarization_errors[0] += ours[0] != theirs[0] ? 1 : 0;
                d_total.polarization_errors[1] += ours[1] != theirs[1] ? 1 : 0;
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
    for (size_t p = 0; p < 2 && d_coder.differential(); ++p) {
        for (size_t k = to; k > from; --k) {
            if (sent[p][k - 1] != sample(0)) {
                d_coder.decode(d_slicer.index_2d(d_sent_gain * sent[p][k - 1]),
                               d_sent_sectors[p]);
                d_received_sectors[p] = d_sent_sectors[p];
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
    d_total.squared_block_bit_errors += bit_errors * bit_errors;
}

} // namespace gr::poltrack::dsp
