// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/core/jones.h"
#include "dsp/modem/soft_slicer.h"

/*
 * The two passes of the auto tracker: an extended Kalman filter on the four angles
 * (phi, alpha_1, alpha_2, alpha_3), and a Rauch-Tung-Striebel smoother.
 *
 * The filter applies one estimate G to a block of symbols, which lie in the SIMD lanes,
 * and then updates G once. Variances are in units of N0 / (2 Es), which is that of an
 * angle measured on one known symbol.
 *
 * Two side filters of the same kind follow the level and the carrier leak while those
 * move. The recovered symbol is y = D (level G r) + leak, where D turns X against Y.
 */
namespace gr::poltrack::dsp::simd {

using angles = std::array<float, 4>;

//! The longest block. Kernels may read and write this many symbols beyond the last.
constexpr size_t max_block = 16;

inline jones from_columns(const std::array<float, 8>& m)
{
    return {
        sample(m[0], m[1]), sample(m[4], m[5]), sample(m[2], m[3]), sample(m[6], m[7])
    };
}

inline std::array<float, 8> to_columns(const jones& g)
{
    return { g[0].real(), g[0].imag(), g[2].real(), g[2].imag(),
             g[1].real(), g[1].imag(), g[3].real(), g[3].imag() };
}

//! Sums over the filter's updates, from which its gains are tuned.
struct update_sums {
    angles step{};
    angles square{};      //!< step^2
    angles correlation{}; //!< step x the memory of earlier steps
    angles decay{};       //!< the share of an error that an update removes
    size_t blocks = 0;
    size_t symbols = 0;
};

//! exp(-i k rate) for k up to max_block, as a row of Re and a row of Im. The kernel
//! renews it when the rate has changed.
struct phasor_table {
    alignas(64) std::array<float, 4 * max_block> rows{};
    std::optional<float> rate;
};

//! A Kalman filter on four parameters, each of which walks at random about a steady rate.
struct kalman_state {
    angles variance{};      //!< of the estimate's error after the last update
    angles process_noise{}; //!< by how much that grows in a symbol
    angles rate{};          //!< of the steady change, a symbol
    angles memory{};        //!< of past steps, fading as the filter's error does
    update_sums sums;
};

struct side_filter : kalman_state {
    angles value{};
    bool awake = false; //!< If not, the value holds and costs no noise.
};

struct filter_state : kalman_state {
    std::array<float, 8> matrix{}; //!< G for the next block's first symbol, by columns
    //! By so many radians a symbol X's carrier is above the mean, and Y's below.
    float split = 0;
    side_filter level; //!< the gain less 1, in all four places
    side_filter leak;  //!< what is added to XI, XQ, YI and YQ, beyond the next
    angles known_leak{};
    float shrinkage = 0; //!< of a soft decision, which is no error of the level

    float noise = 0;   //!< per polarization
    float caution = 1; //!< the soft decisions assume this many times that noise
    float slope = 1;   //!< the information in a decision, over that in a known symbol
    size_t block_length = 1;

    phasor_table carrier;       //!< at rate[0]
    phasor_table split_carrier; //!< at the split
};

//! The smoother's correction to the angles within a block.
struct block_correction {
    angles first;     //!< at its first symbol
    angles slope;     //!< from symbol to symbol
    angles own_share; //!< of a symbol's angle errors in its own correction
};

//! What a Kalman filter leaves of one block.
struct alignas(16) kalman_record {
    angles step;      //!< the update that followed
    angles predicted; //!< the variance before that update
    angles variance;  //!< and after it
    angles carry;     //!< the smoother's gain from this block to the one before
    block_correction correction;
};

struct block_record : kalman_record {
    std::array<float, 8> matrix; //!< G as it was applied to the first symbol
    angles rate;
    float split;
    float information; //!< in the whole block
    uint32_t column;   //!< of its first symbol in filter_history::rows
    uint32_t symbol;   //!< the number of its first symbol, modulo 2^32
    uint32_t length;
    std::array<bool, 2> awake; //!< whether it has a record of the level, and of the leak
};

//! Of the level and of the leak.
using side_records = std::array<kalman_record, 2>;

//! The filter's recent results, in two rings.
struct filter_history {
    // The first row of: y, and the errors of the angles, the level and the leak, times
    // Es.
    static constexpr size_t angle_row = 4;
    static constexpr size_t level_row = 8;
    static constexpr size_t leak_row = 9;
    static constexpr size_t row_count = 13;

    float* rows;   //!< a column for each symbol
    size_t stride; //!< from row to row
    block_record* records;
    side_records* sides; //!< one for each record
    size_t mask;         //!< one less than the number of records, which is a power of two

    block_record& operator[](size_t index) const { return records[index & mask]; }
};

//! The place of the block that the filter works on.
struct history_cursor {
    size_t record = 0;
    size_t column = 0;
    size_t symbol = 0;
};

//! Symbols that the filter need not decide.
struct known_symbols {
    dual_in values{};
    // 1 where the value holds and 0 elsewhere. Both are null if none does.
    const float* mask_x = nullptr;
    const float* mask_y = nullptr;

    bool any() const { return mask_x != nullptr; }
    known_symbols operator+(size_t n) const
    {
        return any() ? known_symbols{ values + n, mask_x + n, mask_y + n } : *this;
    }
};

/*!
 * Filters n symbols from the start of a block, and moves the cursor over each block that
 * is complete. A short last block is complete only with `flush`. Otherwise its symbols
 * are recovered, and the caller presents them again with the rest of their block.
 */
void track_forward(soft_slicer& format,
                   filter_state& state,
                   dual_in in,
                   known_symbols known,
                   size_t n,
                   bool flush,
                   const filter_history& history,
                   history_cursor& cursor);

//! Copies n of the filter's recovered symbols out of the history.
void filtered_symbols(const filter_history& history,
                      size_t column,
                      dual_out out,
                      size_t n);

//! The matrix that the filter applied to each symbol of a block: max_block of them.
void filtered_equalizers(const block_record& record, jones* equalizers);

//! The smoother runs back over the records [first, end), and corrects [first, last).
struct smoothing_span {
    size_t first;
    size_t last;
    size_t end;
};

//! Each symbol's estimate rests on all the other symbols, but not on itself.
void smooth(const filter_history& history, smoothing_span span);

//! Recovers the symbols of the smoothed records [first, end). It writes beyond them
//! unless the last block has the greatest length. `equalizers` may be null.
void smoothed_symbols(const filter_history& history,
                      size_t first,
                      size_t end,
                      dual_out out,
                      jones* equalizers);

//! The posterior means of n samples, given the noise power per polarization.
void decide_softly(soft_slicer& format, float noise, dual_in in, dual_out out, size_t n);

} // namespace gr::poltrack::dsp::simd
