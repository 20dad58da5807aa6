// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/core/jones.h"
#include "dsp/modem/slicer.h"

// The paper's feedback loops.
namespace gr::poltrack::dsp::simd {

//! The step sizes of equations (22) and (24).
struct steps {
    float phase = 0;
    float sop = 0;
    size_t sop_period = 1;
};

//! G, and the update that the last symbol left pending, for links that run side by side.
template <size_t Links>
struct rotation_state {
    static constexpr size_t matrix_rows = 16;

    //! [row][link]. The rows are G column by column, then the update's generator.
    std::array<float, (matrix_rows + 12) * Links> rows{};
    size_t until_sop_update = 0;

    jones matrix(size_t link = 0) const
    {
        const auto entry = [&](size_t row) {
            return sample(rows[row * Links + link], rows[(row + 1) * Links + link]);
        };
        return { entry(0), entry(4), entry(2), entry(6) };
    }

    void set_matrix(const jones& g, size_t link = 0)
    {
        size_t row = 0;
        for (const sample entry : { g[0], g[2], g[1], g[3] }) {
            rows[row++ * Links + link] = entry.real();
            rows[row++ * Links + link] = entry.imag();
        }
    }
};

//! Algorithm 1 on n > 0 symbols. `equalizers`, unless null, gets the G applied to each.
void track_jones(slicer& format,
                 rotation_state<1>& state,
                 steps mu,
                 dual_in in,
                 dual_out out,
                 jones* equalizers,
                 size_t n);

constexpr size_t bank_links = 16;

//! The same on links in SIMD lanes, [symbol][link], in place if need be. It gives no
//! `equalizers`.
void track_jones(slicer& format,
                 rotation_state<bank_links>& state,
                 steps mu,
                 dual_in in,
                 dual_out out,
                 jones* equalizers,
                 size_t n);

//! The same with G as a real 4 x 4 matrix, and optionally all six degrees of freedom.
void track_real4d(slicer& format,
                  rotation_state<1>& state,
                  steps mu,
                  bool all_rotations,
                  dual_in in,
                  dual_out out,
                  jones* equalizers,
                  size_t n);

//! The updates of several symbols, added up.
struct update_sum {
    std::array<float, 4> angles{}; //!< phi, alpha_1, alpha_2, alpha_3
    size_t until_sop_update = 0;
};

//! Algorithm 1 with G held still. It adds the symbols' updates to `sum`, in their order,
//! for a later G <- G H(phi, alpha).
void sum_updates(slicer& format,
                 const jones& equalizer,
                 update_sum& sum,
                 steps mu,
                 dual_in in,
                 dual_out out,
                 size_t n);

} // namespace gr::poltrack::dsp::simd
