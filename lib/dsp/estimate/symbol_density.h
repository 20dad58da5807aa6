// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/modem/constellation.h"

#include <deque>
#include <optional>

namespace gr::poltrack::dsp {

//! A 2D point of a format, with its probability in either polarization.
struct weighted_point {
    sample value;
    double probability;
};

//! Sums over the samples of one polarization.
struct soft_statistics {
    //! The log-likelihood ratio against Gaussian samples of the same mean power.
    double contrast = 0;
    //! The log-likelihood ratio against samples of the same sizes and random phases.
    double phase_evidence = 0;
    double error_energy = 0;
    //! Of the soft error against the sample. It is 1 where decisions are certain.
    double slope = 0;
};

/*!
 * The probability density of one polarization's samples, y = point + Gaussian noise, as
 * tables.
 *
 * The gradient of its logarithm is the soft error E[point | y] - y, over the noise power
 * (Tweedie's formula). Adapting on that error is maximum-likelihood estimation at any
 * SNR: it uses the lattice where the noise is low, and the constellation's outline where
 * it is not.
 */
class symbol_density
{
public:
    symbol_density(const std::vector<weighted_point>& points,
                   double noise,
                   unsigned harmonic);

    float noise() const { return d_noise; }

    //! The mean phase evidence of a sample that has this density, in nats.
    double information() const { return d_information; }

    //! Of the samples times a gain. `errors`, unless null, gets the soft errors.
    soft_statistics
    evaluate(const sample* y, sample gain, sample* errors, size_t n) const;

    //! Two of those sums without interpolation, for a multiple of 16 samples.
    float rough_contrast(const sample* y, size_t n) const;
    float rough_phase_evidence(const sample* y, size_t n) const;

    //! What the size of a sample tells, whatever its phase.
    struct ring {
        float contrast;  //!< the log-likelihood ratio against a Gaussian sample
        float weight;    //!< its derivative with respect to the power
        float curvature; //!< a quarter of its Laplacian
        sample harmonic; //!< the mean of exp(-i harmonic x phase)
    };

    //! For a sample of this power, in a signal whose mean power, with the noise, is 1.
    const ring& ring_at(float power) const
    {
        const float index = std::min(d_last_ring, std::sqrt(power) * d_rings_a_unit);
        return d_rings[static_cast<size_t>(static_cast<int>(index))];
    }

private:
    //! The log-likelihood ratio against a Gaussian, the soft error's two parts, and its
    //! slope.
    using cell = std::array<float, 4>;

    std::vector<float> tabulate(const std::vector<weighted_point>& points) const;
    void differentiate(const std::vector<float>& density);
    void average_over_phase(const std::vector<float>& density, unsigned harmonic);
    float log_gaussian(float power) const;
    sample position_of(size_t index) const;

    float d_noise;
    float d_step;       // of the grid
    float d_extent = 0; // from the origin to the grid's edge
    size_t d_side = 0;
    std::vector<cell> d_cells;
    std::vector<float> d_phase_evidence; // of each cell
    std::vector<ring> d_rings;
    std::vector<float> d_ring_contrasts; // by themselves, for the kernel
    float d_rings_a_unit = 0;
    float d_last_ring = 0;
    double d_information = 0;
};

//! A format's densities at noise levels 1.5 dB apart, made as they are needed, by one
//! thread at a time. Copies share them.
class density_ladder
{
public:
    explicit density_ladder(const constellation& format);

    //! At level 0 decisions are certain, and at the last the noise is as strong as the
    //! signal.
    const symbol_density& operator[](size_t level) const;
    size_t size() const { return d_size; }

    //! The level, not rounded, at which the points are this many noise deviations apart.
    double level_for_distance(double deviations) const;
    double level_for_noise(double noise) const;
    size_t nearest_level(double noise) const;

    double noise_at(double level) const;

    const std::vector<weighted_point>& points() const { return *d_points; }

    //! The mean distance from a point to its nearest neighbour.
    double spacing() const { return d_spacing; }

    //! The power of the samples that shows the carrier best: 4 for QAM.
    unsigned harmonic() const { return d_harmonic; }

    //! E|u|^4 - 2, which is near zero for strongly shaped formats.
    double excess_kurtosis() const { return d_kurtosis; }

    //! |E[u^4]|, which is zero for 8-PSK.
    double fourth_power() const { return d_fourth_power; }

    //! Whether E[u^2] is zero, which it is not for BPSK.
    bool circular() const { return d_circular; }

private:
    std::shared_ptr<const std::vector<weighted_point>> d_points;
    double d_spacing;
    unsigned d_harmonic;
    double d_kurtosis = -2;
    double d_fourth_power;
    bool d_circular;
    size_t d_size;
    std::shared_ptr<std::deque<std::optional<symbol_density>>> d_densities;
};

} // namespace gr::poltrack::dsp
