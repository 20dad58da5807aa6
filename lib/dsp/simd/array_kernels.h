// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/core/jones.h"
#include "dsp/modem/slicer.h"

// Kernels without feedback, vectorized over consecutive symbols.
namespace gr::poltrack::dsp::simd {

//! Levels and steps change, and lock is judged, once in this many symbols.
constexpr size_t update_interval = 80;

//! out = gain * in, or zero where its energy is above `limit`, negligible or NaN. Returns
//! how many are zero.
size_t condition(dual_in in, float gain, float limit, dual_out out, size_t n);

//! The sum of |x|^2 and of |y|^2.
std::array<float, 2> energies(dual_in in, size_t n);

constexpr size_t power_group = 16;
//! The mean power a polarization of gain * in, in each group. What is not finite is 0.
void group_powers(dual_in in, float gain, float* powers, size_t groups);

//! The sums of |y - u|^2, Re u^H (y - u) and |u|^2.
std::array<float, 3> residuals(dual_in y, dual_in u, size_t n);

//! The sum of a b^H.
jones outer_sum(dual_in a, dual_in b, size_t n);

//! Sample by sample, in place if need be.
void multiply(dual_in a, dual_in b, dual_out out, size_t n);

//! sums += in.
void add(dual_in in, dual_out sums, size_t n);

//! out = m in, in place if need be.
void transform(const jones& m, dual_in in, dual_out out, size_t n);

//! sums[k] += conj(factors[k]) m.
void add_multiples(const sample* factors, const jones& m, jones* sums, size_t n);

//! Of two matrices of samples, stored row by row. Rows and columns are multiples of 8.
void transpose(dual_in in, dual_out out, size_t rows, size_t columns);

void decide(slicer& format, dual_in in, dual_out decisions, size_t n);

//! Sums over received samples z and sent symbols s, for X and for Y.
struct comparison {
    static constexpr size_t group = 16;

    std::array<float, 2> error; //!< |z - s|^2
    std::array<float, 2> sent;  //!< |s|^2
    point bias;                 //!< conj(s) (z - s)
    uint32_t wrong_groups;      //!< bit i is set if a decision in group i differs from s
};

//! Compares z = turn * received with s = gain * sent, for at most 32 groups.
comparison
compare(slicer& format, dual_in received, point turn, dual_in sent, float gain, size_t n);

} // namespace gr::poltrack::dsp::simd
