// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/link/symbol_histogram.h"
#include "dsp/simd/soft_kernels.h"

namespace gr::poltrack::dsp {

//! How much work goes into the generalized mutual information.
enum class information_effort {
    none,
    sparse,  //!< as the next, but on so few blocks that it costs next to nothing
    sampled, //!< for simulated links, whose symbols have the format's probabilities
    thorough
};

//! The GMI, in bits a 4D symbol, is bits / symbols.
struct information_sum {
    double bits = 0;
    uint64_t symbols = 0;
};

/*!
 * A Monte Carlo estimate of the generalized mutual information (GMI) of bit-wise
 * decoding: the entropy of the sent symbols, less the equivocation of the soft bits. The
 * decoder assumes circular Gaussian noise, at the power that each block has.
 *
 * Where a format has many points, one block in several stands for them all.
 */
class information_meter
{
public:
    information_meter(const constellation::sptr& format, information_effort effort);

    //! From the next block on, keeping the sum.
    void set_format(const constellation::sptr& format);

    //! A block in which turn * received stands for gain * sent, with these error
    //! energies.
    void add(slicer& format,
             dual_in received,
             point turn,
             dual_in sent,
             float gain,
             simd::noise_powers error_energy,
             size_t n);

    //! A block that carried nothing.
    void add_outage(size_t n);

    //! Chooses the blocks of a sparse meter. Over consecutive seeds, they are spread
    //! evenly.
    void stagger(uint64_t seed);

    information_sum total() const;
    //! Of the sent symbols, in bits a 4D symbol.
    double entropy() const { return d_sent.entropy(*d_format); }
    void clear();

private:
    //! For how many blocks the next one stands: zero if it is passed over.
    size_t next_weight();
    size_t sparse_stride() const;

    constellation::sptr d_format;
    information_effort d_effort;
    std::shared_ptr<const soft_bits> d_soft_bits; // null if nothing is measured
    symbol_histogram d_sent;
    information_sum d_rest; // of outages and of earlier formats
    double d_equivocation = 0;
    uint64_t d_symbols = 0; // those that the equivocation is of
    uint64_t d_blocks = 0;
};

} // namespace gr::poltrack::dsp
