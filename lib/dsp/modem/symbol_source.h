// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/core/random.h"
#include "dsp/modem/constellation.h"

namespace gr::poltrack::dsp {

/*!
 * Draws independent symbols with the probabilities of a format, by inverse transform
 * sampling.
 *
 * Differential coding turns such a stream into another just like it. So these symbols are
 * the coded form of random data as they stand, and `differential` only checks the format.
 */
class symbol_source
{
public:
    symbol_source(constellation::sptr format, uint64_t seed, bool differential);

    void reseed(uint64_t seed);
    void set_format(constellation::sptr format);
    void generate(dual_out out, size_t n);

private:
    void generate_by_bytes(dual_out out, size_t n);
    uint32_t pick(uint64_t draw) const;

    constellation::sptr d_format;
    bool d_differential;
    random_bits d_bits;
    std::vector<double> d_cumulative;    // in units of 2^-32
    std::vector<sample> d_point_of_byte; // empty unless a byte can pick a 2D point evenly
    uint64_t d_word = 0;
    unsigned d_left_in_word = 0; // symbols
};

//! An average over this many symbols is good to one or two percent.
constexpr size_t typical_count = 4096;

//! A fixed draw of symbols, for averages that would take too long over all 4D points.
std::unique_ptr<dual_buffer<typical_count>>
typical_symbols(const constellation::sptr& format);

} // namespace gr::poltrack::dsp
