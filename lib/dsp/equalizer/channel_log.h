// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include <array>
#include <complex>
#include <cstddef>
#include <cstdint>
#include <vector>

namespace gr::poltrack::dsp {

//! The log has blocks of so many symbols, in which the phase moves little.
constexpr size_t logged_block = 80;

//! What the receiver undid in the middle of one block.
struct channel_record {
    int64_t symbol;  //!< the block's first, as the segments count them
    int64_t elapsed; //!< symbols since the receiver last started, with any pilots
    double position; //!< in input samples
    double cycles;   //!< of the carrier that the sampler has removed since that start
    double offset;   //!< that the tracker follows, in cycles a symbol
    double split;    //!< likewise, by which X's carrier is above that and Y's below
    std::array<float, 2> gains; //!< that the sampler gives the inputs
    //! From the sampler's output to the symbols, at the carrier's frequency.
    std::array<std::complex<float>, 4> undoing;
};

//! A block's record with its signals, a row for each polarization.
struct block_excerpt {

    template <size_t n>
    using rows = std::array<std::array<std::complex<float>, n>, 2>;

    channel_record record;
    rows<2 * logged_block> samples; //!< from the sampler
    rows<logged_block> symbols;
    rows<logged_block> pilots; //!< NaN where there is none
};

//! What the receiver has done, for a reader that explains the link.
struct channel_log {
    std::vector<channel_record> records;
    std::vector<block_excerpt> excerpts;
};

//! A tone that the sampler cancels. Its powers are on the scale of the sampler's output.
struct cancelled_tone {
    double frequency; //!< in Hz, at the input
    double power;     //!< of the inputs together, before any filter
    //! A record's `undoing` makes of this what the tone would add to the symbols.
    std::array<std::complex<float>, 2> passed;
};

//! What the sampler undoes of the receiver's own faults.
struct input_faults {
    std::vector<cancelled_tone> tones;
    //! For each input, its correction and that of its image, without the matched filter.
    //! The frequencies span one symbol rate about the carrier, in even steps.
    std::vector<std::vector<std::complex<float>>> direct;
    std::vector<std::vector<std::complex<float>>> image;
    double spread; //!< of a pulse by the dispersion, in symbols
};

} // namespace gr::poltrack::dsp
