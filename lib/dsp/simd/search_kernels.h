// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/modem/slicer.h"

#include <volk/volk_alloc.hh>

namespace gr::poltrack::dsp::simd {

//! The test phases of a blind phase search, and their distances over a sliding window.
struct phase_search {
    //! Test phase b rotates a sample by b * spacing radians.
    phase_search(size_t test_phases, double spacing, size_t length);

    void clear();

    size_t window;
    size_t padded; //!< test phases, filled up to whole vectors with copies of the first
    unsigned index_bits = 0;
    volk::vector<float> phasors; //!< rows of cos, sin, cos, sin

    // Whole numbers, so that what leaves a running sum is exactly what entered it. The
    // low bits of a sum hold the number of its test phase.
    volk::vector<int32_t> distances; //!< [symbol in the window][X, Y][test phase]
    volk::vector<int32_t> sums;      //!< [X, Y][test phase]
    size_t oldest = 0;
};

//! For each sample, the best test phase in X and in Y of the window that ends with it.
//! `best` has room for whole vectors.
void search_phases(const slicer& format,
                   phase_search& search,
                   dual_in in,
                   std::array<int32_t*, 2> best,
                   size_t n);

} // namespace gr::poltrack::dsp::simd
