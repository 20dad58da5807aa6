// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/core/types.h"

/*
 * Fast convolution of X and Y together. It is about twice as fast as with FFTW,
 * since it copies no sample and never sorts the bins.
 *
 * A block is a polynomial in z, and bin b is its value at z = w^b, with w = exp(-2 pi i /
 * size). A pass splits the remainder that stands for the bins b = r (mod s) into those
 * for r + j s (mod radix s). The first pass gives each of four lanes one b (mod 4), so
 * that all others need no shuffle, and leave a *group* of four consecutive bins in each
 * vector.
 */
namespace gr::poltrack::dsp::simd {

constexpr size_t group_bins = 4;

//! A complex number for each bin of a group, in X and in Y.
struct alignas(64) bin_group {
    void set(size_t polarization, size_t bin, sample value)
    {
        real[polarization * group_bins + bin] = value.real();
        imag[polarization * group_bins + bin] = value.imag();
    }

    std::array<float, 2 * group_bins> real{};
    std::array<float, 2 * group_bins> imag{};
};

//! A widely linear filter: the output is direct Z(f) + image conj(Z(-f)).
struct bin_gains {
    struct pair {
        bin_group direct;
        bin_group image;
    };

    int64_t shift = 0; //!< the input's group that becomes the output's group 0
    int64_t first = 0; //!< the lowest group that passes, counted from that one
    std::vector<pair> groups;
};

//! The passes of one transform, and room for its bins.
struct transform_plan {
    struct pass {
        size_t radix;
        size_t length; //!< of each remainder before it, in groups
        //! For each remainder and each part of it but the first: four real parts, and
        //! four imaginary ones.
        std::vector<float> twiddles;
    };

    //! The size is 8 or 24 times a power of two.
    explicit transform_plan(size_t size);

    std::vector<pass> passes;     //!< after the first
    std::vector<uint32_t> places; //!< where each group lies in the end
    std::vector<bin_group> groups;
};

struct convolved_block {
    dual_in in; //!< as many as the forward transform takes
    point dc;   //!< is taken from them
    dual_out out;
    size_t first; //!< of the backward transform's outputs, and even, as is their count
    size_t count;
};

//! Neither transform is scaled. Returns the sum of the input, less its DC.
point convolve(transform_plan& forward,
               const bin_gains& gains,
               transform_plan& backward,
               const convolved_block& block);

} // namespace gr::poltrack::dsp::simd
