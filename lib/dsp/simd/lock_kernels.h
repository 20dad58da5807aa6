// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/core/jones.h"
#include "dsp/modem/soft_slicer.h"
#include "dsp/simd/array_kernels.h"

/*
 * Kernels that judge lock, and that search for it.
 *
 * Both rest on the *closeness* of a tributary to its decision: 1 on the point, and -1
 * from half a spacing away. In between it follows cos(2 pi error / spacing). So its mean
 * is 0 for samples that do not gather at the points, whatever the format, and exp(-2 pi^2
 * variance / spacing^2) in Gaussian noise.
 */
namespace gr::poltrack::dsp::simd {

//! Means over an update interval of recovered samples (x, y), with decisions u and errors
//! e.
struct interval_fit {
    std::array<float, 4> closeness;  //!< of each tributary
    std::array<float, 2> power;      //!< |x|^2 and |y|^2
    sample covariance;               //!< x conj(y)
    sample pseudo_covariance;        //!< x y
    float error;                     //!< |e|^2, of both polarizations as the next two
    float bias;                      //!< Re(u^H e)
    float decision_energy;           //!< |u|^2
    float gain_imbalance;            //!< Re(conj(u_x) e_x - conj(u_y) e_y)
    sample crosstalk;                //!< e_x conj(u_y) + u_x conj(e_y)
    std::array<float, 4> mean_error; //!< of each tributary
};

interval_fit fit(soft_slicer& format, dual_in interval);

//! Each tributary's mean closeness over an interval, had the carrier phase been random.
std::array<float, 4> scrambled_closeness(soft_slicer& format, dual_in interval);

constexpr size_t candidate_count = 16;

//! Loops that run side by side on the same input, one in each lane.
struct candidate_bank {
    using row = std::array<float, candidate_count>;

    std::array<float, 8 * candidate_count> matrices{}; //!< G by columns, [row][candidate]
    row phase_gain{};
    row sop_gain{};
    row carrier_rate{}; //!< radians a symbol, as the next
    row split{};        //!< by which X's carrier is above that, and Y's below

    jones matrix(size_t candidate) const
    {
        const auto entry = [&](size_t index) {
            return sample(matrices[index * candidate_count + candidate],
                          matrices[(index + 1) * candidate_count + candidate]);
        };
        return { entry(0), entry(4), entry(2), entry(6) };
    }

    void set_matrix(size_t candidate, const jones& g)
    {
        size_t index = 0;
        for (const sample entry : { g[0], g[2], g[1], g[3] }) {
            matrices[index++ * candidate_count + candidate] = entry.real();
            matrices[index++ * candidate_count + candidate] = entry.imag();
        }
    }
};

//! Runs the paper's Algorithm 1 with soft decisions over an update interval. Returns each
//! candidate's mean closeness.
candidate_bank::row track_candidates(soft_slicer& format,
                                     float noise,
                                     candidate_bank& bank,
                                     dual_in interval);

} // namespace gr::poltrack::dsp::simd
