// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/core/types.h"

#include <memory>

namespace gr::poltrack::dsp {

/*!
 * The discrete Fourier transform, for estimates that need only a few of them. GNU Radio's
 * own first times FFTW's algorithms, which at these sizes takes up to seconds.
 */
class fourier_transform
{
public:
    fourier_transform();
    ~fourier_transform();

    //! `out` gets the size of `in`.
    void forward(std::vector<sample>& out, const std::vector<sample>& in);

    //! It undoes forward(), and so divides by the size.
    void inverse(std::vector<sample>& out, const std::vector<sample>& in);

private:
    struct buffers;

    std::unique_ptr<buffers> d_buffers; // aligned, as the plans expect
};

} // namespace gr::poltrack::dsp
