// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/core/jones.h"
#include "dsp/core/random.h"

namespace gr::poltrack::dsp::simd {

//! Fills `out` with standard normal numbers. n is a multiple of 64.
void gaussian(gaussian_state& state, float* out, size_t n);

//! The drift of one symbol.
struct drift {
    float phase_deviation = 0; //!< in cycles
    float phase_step = 0;      //!< in cycles
    float sop_deviation = 0;   //!< of each alpha, in radians
    float sop_step = 0;        //!< of alpha_3, in radians
};

//! The path of a channel over one stretch of symbols: H_k = exp(2 pi i phase_k) J_k.
struct channel_path {
    static constexpr size_t length = 256;
    static constexpr size_t margin = 16; //!< for vector loads past the last symbol
    //! Where a row starts, so that its second state is aligned.
    static constexpr size_t first = 15;
    static constexpr size_t stride = first + 1 + length + margin;

    using column = std::array<float, 5>;

    //! Five rows: Re and Im of J_11, Re and Im of J_21, and the phase. J is in SU(2).
    alignas(64) std::array<float, 5 * stride> rows{};

    column at(size_t k) const
    {
        const float* entry = rows.data() + first + k;
        return { entry[0],
                 entry[stride],
                 entry[2 * stride],
                 entry[3 * stride],
                 entry[4 * stride] };
    }
};

//! Draws the random walk of a path from its first state. The column after its last is the
//! first of the next path.
void walk(gaussian_state& random,
          const drift& rates,
          const channel_path::column& state,
          channel_path& path);

//! out = diag(loss) H in + deviation * noise, for n symbols from `first` on. Noise is
//! four rows of the path's length.
void propagate(const channel_path& path,
               size_t first,
               std::array<float, 2> loss,
               const float* noise,
               float deviation,
               dual_in in,
               dual_out out,
               size_t n);

} // namespace gr::poltrack::dsp::simd
