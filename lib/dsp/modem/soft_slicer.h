// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/modem/slicer.h"

namespace gr::poltrack::dsp {

/*!
 * What the kernels need for soft decisions: the mean of the sent point given a sample, in
 * Gaussian noise and with the format's probabilities. One thread at a time may use it.
 */
class soft_slicer
{
public:
    enum class method {
        grid,          //!< square or cross QAM, uniform or with Maxwell-Boltzmann shaping
        switched_qpsk, //!< a closed form
        all_points,    //!< a sum over at most `few_points` 2D points
        neighbours     //!< a sum over the nearest point and those around it
    };

    static constexpr size_t few_points = 8;

    explicit soft_slicer(constellation::sptr format);

    slicer& hard() { return d_slicer; }
    const constellation& format() const { return d_slicer.format(); }
    method kind() const { return d_kind; }

    //! The median distance from a sent point to the nearest other one.
    float spacing() const { return d_spacing; }

    //! Of a grid: a point's probability goes as exp(-shaping |u|^2).
    float shaping() const { return d_shaping; }

    //! Points are 2D where the format is separable, and 4D where it is not.
    size_t dimensions() const { return format().separable() ? 2 : 4; }
    size_t neighbour_count() const { return format().separable() ? few_points : 32; }

    /*!
     * The point with this index and the nearest others, as rows of neighbour_count()
     * floats: a row for each coordinate, then the logarithms of the probabilities.
     */
    const float* neighbours(uint32_t index)
    {
        if (d_neighbours[index].empty()) {
            list_neighbours(index);
        }
        return d_neighbours[index].data();
    }

private:
    uint32_t point_count() const;
    point point_at(uint32_t index) const;
    double probability_at(uint32_t index) const;
    float median_spacing() const;
    bool fit_shaping();
    void list_neighbours(uint32_t index);

    slicer d_slicer;
    method d_kind = method::neighbours;
    float d_spacing;
    float d_shaping = 0;
    std::vector<std::vector<float>> d_neighbours; // each is made at its first use
};

} // namespace gr::poltrack::dsp
