// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/modem/constellation.h"

namespace gr::poltrack::dsp {

/*!
 * A format as a bit-wise soft decoder needs it: split into the smallest parts that are
 * sent independently and carry bits of their own. Those are the four tributaries of
 * square QAM, the two polarizations of other separable formats, or else the whole symbol.
 * In Gaussian noise, a bit's a posteriori probability depends on its part alone.
 */
class soft_bits
{
public:
    struct part {
        size_t first_tributary; //!< among XI, XQ, YI, YQ
        size_t dimensions;      //!< 1, 2 or 4 tributaries from there on
        //! Where its bits stand in the 4D label, whose most significant is at 0. They are
        //! listed from the least significant on, as they stand in a point's index.
        std::vector<size_t> bit_positions;
        std::vector<float> coordinates; //!< `dimensions` of them for each point
        std::vector<float> log2_priors;

        size_t size() const { return log2_priors.size(); }
    };

    //! The levels of 16-QAM, whose soft bits have a closed form. Each tributary has plus
    //! and minus one and three times `inner`.
    struct four_levels {
        float inner;
        float log2_outer_odds; //!< of the priors, an outer level's over an inner one's
    };

    //! Throws unless the number of points is a power of two.
    explicit soft_bits(const constellation& format);

    const std::vector<part>& parts() const { return d_parts; }
    //! Given only where a polarization's label is the signs of I and Q, and then whether
    //! each is at an outer level.
    const std::optional<four_levels>& as_16qam() const { return d_16qam; }
    size_t bits_per_symbol() const { return d_bits; }
    float min_distance() const { return d_min_distance; }

    //! How many likelihoods a symbol takes, which is what it costs.
    size_t likelihoods() const;

private:
    std::vector<part> d_parts;
    std::optional<four_levels> d_16qam;
    size_t d_bits;
    float d_min_distance;
};

//! In bits a 4D symbol.
double entropy_of(const constellation& format);

} // namespace gr::poltrack::dsp
