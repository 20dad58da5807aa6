// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/link/disturbances.h"
#include "dsp/simd/fibre_kernels.h"

namespace gr::poltrack::dsp {

struct fibre_settings {
    double symbol_rate = 1;      //!< Bd
    double linewidth = 0;        //!< Hz, of both lasers together
    double pol_linewidth = 0;    //!< Hz
    double esn0_db = 0;          //!< at unit power a polarization; infinity for no noise
    double frequency_offset = 0; //!< Hz
    double sop_rate = 0;         //!< rad/s on the Poincare sphere, about S3
    double pdl_db = 0; //!< of Y against X, after the rotation and before the noise
    disturbance_settings disturbances{};
    int64_t polarizations = 2; //!< With 1, H is a phase alone, and Y never reaches X.
};

//! The channel of the paper's section II: r_k = H_k u_k + n_k.
class fibre
{
public:
    fibre(const fibre_settings& settings, uint64_t seed, bool random_start);

    const fibre_settings& settings() const { return d_settings; }
    //! Noise and loss change at once, and drift within 256 symbols. Throws, changing
    //! nothing, on a bad value.
    void configure(const fibre_settings& settings);

    //! Back to the first symbol of the seed's stream.
    void reset();

    //! H for the next symbol.
    jones matrix() const;

    //! `matrices`, unless null, gets H for each symbol.
    void process(dual_in in, dual_out out, jones* matrices, size_t n);

private:
    static constexpr size_t stretch = simd::channel_path::length;

    void draw_stretch();
    jones matrix_at(size_t k) const;
    void propagate(dual_in in, dual_out out, size_t n) const;
    void propagate_disturbed(dual_in in, dual_out out, jones* matrices, size_t n);

    simd::channel_path d_path;
    gaussian_state d_drift_random;
    gaussian_state d_noise_random;
    alignas(64) std::array<float, 4 * stretch + simd::channel_path::margin> d_noise{};
    fibre_settings d_settings;
    disturbances d_disturbances;
    uint64_t d_seed;
    size_t d_position = stretch;
    simd::drift d_drift;
    simd::channel_path::column d_next{}; // the first of the next path
    std::array<float, 2> d_loss{};
    float d_noise_deviation = 0;
    bool d_random_start;
};

} // namespace gr::poltrack::dsp
