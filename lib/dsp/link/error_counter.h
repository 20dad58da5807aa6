// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/link/error_statistics.h"
#include "dsp/link/information_meter.h"
#include "dsp/modem/coder.h"
#include "dsp/simd/array_kernels.h"

#include <bitset>

namespace gr::poltrack::dsp {

/*!
 * Counts errors between two streams that have no delay between them, block by block. Each
 * block's 2 x 2 cross-correlation gives the X/Y swap and each polarization's rotation, so
 * they are found again after a slip. Every SER, BER, data-aided SNR and GMI comes from
 * here.
 *
 * Nothing is counted before the first lock. From then on everything is: a block that
 * cannot be aligned counts as wrong throughout, so an outage never improves the rate.
 */
class error_counter
{
public:
    static constexpr size_t block = 256;

    //! The squared correlation coefficient that counts as a match. Unrelated blocks reach
    //! it with probability exp(-256 * 0.15), and related ones down to an SNR of -7 dB.
    static constexpr float least_match = 0.15F;

    error_counter(const constellation::sptr& format,
                  bool differential,
                  information_effort effort);

    //! Whether the block of `received` is a swapped and rotated copy of that of `sent`.
    static bool related(dual_in received, dual_in sent, size_t n);

    //! Counts from the first symbol, lock or not, and takes the streams as `aligned`
    //! there.
    void assume_aligned(bool aligned);

    //! Counts from the first symbol, and never undoes a swap or a rotation. That is for a
    //! receiver which claims to give the symbols as they were sent.
    void fix_alignment();

    //! Starts anew from the alignment that these symbols show, with no slip, and counts
    //! from the next symbol on. Returns whether they show one.
    bool align(dual_in received, dual_in sent, size_t n);

    //! Counts a whole record of blocks under the alignment of its last. Returns the
    //! errors in each bin.
    std::vector<uint32_t>
    count_by_position(dual_in received, dual_in sent, size_t n, size_t bin);

    //! Counts n symbols, at most a block. A shorter block cannot change the alignment.
    void count(dual_in received, dual_in sent, size_t n);

    //! From the next block on, keeping the alignment and the counts.
    void set_format(const constellation::sptr& format);

    //! Notes that the caller has moved one stream against the other.
    void note_delay_slip();

    //! Counts nothing more until the streams match again, as before the first lock.
    void suspend()
    {
        d_started = false;
        d_misses = misses_to_unlock;
    }

    bool locked() const { return d_misses < misses_to_unlock; }
    bool matching() const { return d_misses == 0; }
    const error_statistics& total() const { return d_total; }
    const information_meter& information() const { return d_information; }
    information_meter& information() { return d_information; }
    void clear();
    const constellation& format() const { return d_slicer.format(); }

private:
    // One block that does not match may hold a slip, with correct symbols on either side.
    static constexpr unsigned misses_to_unlock = 2;

    struct alignment {
        bool swapped = false;
        std::array<int, 2> rotations{}; // in steps of 2 pi / d_rotations
    };

    simd::comparison compare(dual_in received, dual_in sent, size_t n);
    bool holds(const simd::comparison& sums) const;
    bool realign(dual_in received, dual_in sent, size_t n);
    bool fit_sent_level(dual_in sent, size_t n);
    std::bitset<block>
    count_errors(dual_in received, dual_in sent, size_t n, uint32_t wrong_groups);
    void skip_correct(dual_in sent, size_t from, size_t to);
    void add_block(uint64_t symbols, uint64_t errors, uint64_t bit_errors);

    slicer d_slicer;
    coder d_coder;
    int d_rotations;
    alignment d_alignment;
    point d_derotation{ 1, 1 };
    float d_sent_gain = 1;
    coder::state d_received_sectors{};
    coder::state d_sent_sectors{};
    error_statistics d_total;
    information_meter d_information;
    unsigned d_misses = misses_to_unlock; // blocks in a row that did not match
    bool d_started = false;
    bool d_fixed = false;
    bool d_moved = false;
    bool d_ever_matched = false;
};

} // namespace gr::poltrack::dsp
