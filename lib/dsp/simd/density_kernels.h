// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/core/types.h"

namespace gr::poltrack::dsp::simd {

//! A function of a complex number, with four values, on a square grid about zero.
struct grid_table {
    const float* cells; //!< [row][column][value]
    size_t side;        //!< odd
};

//! A function of the distance from the grid's middle.
struct radial_table {
    const float* values;
    size_t size;
    float entries_a_cell;
};

struct table_sums {
    std::array<float, 4> values;
    std::array<float, 4> squares;
    float radial;
};

/*!
 * Sums both tables at scale y[k], counted in cells. The grid is interpolated bilinearly,
 * and holds its edge's values beyond it. `middle_values`, unless null, gets values 1 and
 * 2 of each sample.
 */
table_sums look_up(const grid_table& grid,
                   const radial_table& rings,
                   const sample* y,
                   sample scale,
                   sample* middle_values,
                   size_t n);

//! The sum of one value a cell, which lie `stride` floats apart, at the cells nearest to
//! scale y[k]. n is a multiple of 16.
float look_up_nearest(
    const grid_table& grid, size_t stride, const sample* y, float scale, size_t n);

} // namespace gr::poltrack::dsp::simd
