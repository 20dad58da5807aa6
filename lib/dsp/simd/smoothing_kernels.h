// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/core/jones.h"
#include "dsp/modem/slicer.h"

// The two passes of the auto tracker. Here angles are (phi, alpha_1, alpha_2, alpha_3).
namespace gr::poltrack::dsp::simd {

using angles = std::array<float, 4>;

inline jones from_columns(const std::array<float, 8>& m)
{
    return {
        sample(m[0], m[1]), sample(m[4], m[5]), sample(m[2], m[3]), sample(m[6], m[7])
    };
}

//! A second-order loop for each angle, and the sums from which its gain is tuned.
struct forward_state {
    std::array<float, 8> matrix{}; //!< G, column by column
    angles pending{};              //!< the turn that the last symbol asked for
    angles gain{};                 //!< K
    angles rate_gain{};
    angles rate{};   //!< radians a symbol
    angles memory{}; //!< of past innovations, fading as the loop's error does
    angles square{}; //!< the sum of innovation^2
    angles echo{};   //!< the sum of innovation x memory

    jones equalizer() const { return from_columns(matrix); }
    void set_equalizer(const jones& g)
    {
        matrix = { g[0].real(), g[0].imag(), g[2].real(), g[2].imag(),
                   g[1].real(), g[1].imag(), g[3].real(), g[3].imag() };
    }
};

//! What the forward pass leaves of one symbol.
struct alignas(16) forward_record {
    std::array<float, 8> matrix;
    std::array<float, 4> recovered;
    angles step; //!< K x innovation
    angles kept; //!< the share of an error that outlasts this symbol
};

void track_forward(slicer& format,
                   forward_state& state,
                   dual_in in,
                   dual_out out,
                   forward_record* records,
                   size_t n);

//! Runs back over n + lookahead records, and recovers the first n with the mean of both
//! passes.
void smooth(const forward_record* records,
            size_t n,
            size_t lookahead,
            dual_out out,
            jones* equalizers);

} // namespace gr::poltrack::dsp::simd
