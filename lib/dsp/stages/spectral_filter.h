// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/core/dual_view.h"
#include "dsp/simd/convolution_kernels.h"

#include <functional>

namespace gr::poltrack::dsp {

//! At one frequency f, in X and in Y: the output is direct Z(f) + image conj(Z(-f)).
struct widely_linear_gain {
    point direct;
    point image;
};

//! From what I and i Q are multiplied by, in X and in Y.
inline widely_linear_gain
from_tributary_gains(const std::array<std::array<sample, 2>, 2>& gains)
{
    // I = (z + conj z) / 2 and i Q = (z - conj z) / 2.
    const auto& [x, y] = gains;
    return { { (x[0] + x[1]) / 2.0F, (y[0] + y[1]) / 2.0F },
             { (x[0] - x[1]) / 2.0F, (y[0] - y[1]) / 2.0F } };
}

//! A widely linear filter on the bins of a spectral_filter.
using spectral_response = simd::bin_gains;

/*!
 * Filters, shifts in frequency and changes the sample rate, in one pass of overlap-save
 * fast convolution. It holds no state between blocks, so that one can serve many
 * responses.
 */
class spectral_filter
{
public:
    /*!
     * \param reach of the impulse responses on either side, in input samples
     * \param least_ratio of the output's sample rate to the input's
     * \param inputs 1 if Y is always zero
     */
    spectral_filter(size_t reach, double least_ratio, size_t inputs = 2);

    //! The margin and the step() of such a filter together.
    static size_t least_lookahead(size_t reach, double least_ratio);

    bool has_sizes_of(const spectral_filter& other) const;

    size_t size() const { return d_size; }
    size_t margin() const { return d_margin; }
    size_t hop() const { return d_size - 2 * d_margin; }
    //! Blocks that start a multiple of this apart have the same phase of any shift.
    size_t step() const;
    size_t output_hop() const { return hop() * d_output_size / d_size; }
    double ratio() const
    {
        return static_cast<double>(d_output_size) / static_cast<double>(d_size);
    }

    //! The shift nearest to a frequency. All frequencies here are in cycles an input
    //! sample.
    double nearest_shift(double frequency) const;

    //! Zero outside the band. `shift` comes from nearest_shift().
    spectral_response
    tabulate(double shift,
             double band_centre,
             double band_width,
             const std::function<widely_linear_gain(double)>& gain) const;

    /*!
     * Turns hop() samples, less their `dc`, into output_hop() samples, and reads margin()
     * more on either side. Returns the mean of what was read, less `dc`. It writes only
     * the `last` so many, if those are fewer, and their number must be even.
     */
    point filter(const spectral_response& response,
                 const dual_view& in,
                 const point& dc,
                 dual_out out,
                 size_t last = std::numeric_limits<size_t>::max());

private:
    size_t d_size;
    size_t d_margin;
    size_t d_output_size;
    size_t d_inputs;
    simd::transform_plan d_forward;
    simd::transform_plan d_backward;
};

} // namespace gr::poltrack::dsp
