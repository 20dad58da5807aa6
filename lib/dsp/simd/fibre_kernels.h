// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/jones.h"
#include "dsp/random.h"

namespace gr::poltrack::dsp::simd {

//! Fills `out` with standard normal numbers. n is a multiple of 32.
void gaussian(gaussian_state& state, float* out, size_t n);

//! The drift of one symbol.
struct drift {
    float phase_deviation = 0; //!< in turns
    float phase_step = 0;      //!< in turns
    float sop_deviation = 0;   //!< of each alpha, in radians
    float sop_step = 0;        //!< of alpha_3, in radians
};

//! The path of a channel over one stretch of symbols: H_k = exp(2 pi i phase_k) J_k.
struct channel_path {
    static constexpr size_t length = 256;
    //! Room before the first symbol, for the running products, and after the last, for
    //! vector loads.
    static constexpr size_t margin = 16;
    static constexpr size_t stride = length + 2 * margin;

    //! Five rows: Re and Im of J_11, Re and Im of J_21, and the phase. J is in SU(2).
    alignas(64) std::array<float, 5 * stride> rows{};

    float& at(size_t row, size_t k) { return rows[row * stride + margin + k]; }
    float at(size_t row, size_t k) const { return rows[row * stride + margin + k]; }
};

//! Draws a path. `state` is a column of it: the first on entry, and the next path's first
//! on return.
void walk(gaussian_state& random,
          const drift& rates,
          std::array<float, 5>& state,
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
