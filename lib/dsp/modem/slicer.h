// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/modem/constellation.h"
#include "dsp/modem/nearest_point.h"

namespace gr::poltrack::dsp {

//! Minimum-distance decisions, equation (17). One thread at a time may use a slicer.
class slicer
{
public:
    //! The shapes that have a closed form in the SIMD kernels, and the rest.
    enum class shape { square_qam, cross_qam, switched_qpsk, general };

    explicit slicer(constellation::sptr format);

    const constellation& format() const { return *d_format; }
    const constellation::sptr& shared_format() const { return d_format; }
    shape kind() const { return d_kind; }
    //! The distance between levels and the outermost level, unless the shape is general.
    float spacing() const { return d_spacing; }
    float edge() const { return d_edge; }

    //! The index of the 2D point nearest to one polarization's sample.
    uint32_t index_2d(sample value)
    {
        if (d_kind == shape::square_qam) {
            return d_grid[level(value.real()) * d_levels + level(value.imag())];
        }
        return d_plane.find({ value.real(), value.imag() });
    }

    symbol decide(sample x, sample y)
    {
        if (d_format->separable()) {
            return { index_2d(x), index_2d(y) };
        }
        return d_format->symbol_of(
            d_space.find({ x.real(), x.imag(), y.real(), y.imag() }));
    }

    point nearest(sample x, sample y) { return d_format->point_of(decide(x, y)); }

private:
    size_t level(float value) const
    {
        // In this order, NaN gives level zero.
        const float from_edge = std::max(0.0F, std::min(value, d_edge) + d_edge);
        return static_cast<size_t>(
            static_cast<int>((from_edge + d_spacing / 2) / d_spacing));
    }
    bool fit_square();
    bool fit_cross();
    bool fit_switched();

    constellation::sptr d_format;
    shape d_kind = shape::general;
    float d_spacing = 0;
    float d_edge = 0;
    size_t d_levels = 0;
    std::vector<uint32_t> d_grid;
    nearest_point<2> d_plane;
    nearest_point<4> d_space;
};

} // namespace gr::poltrack::dsp
