// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/core/types.h"

#include <memory>

namespace gr::poltrack::dsp {

/*!
 * The discrete Fourier transform, on FFTW's estimated plans. GNU Radio's own first times
 * FFTW's algorithms, which takes up to seconds for each new size, and makes the rounding
 * differ from run to run.
 */
class fourier_transform
{
public:
    fourier_transform();
    fourier_transform(fourier_transform&& other) noexcept;
    ~fourier_transform();

    //! Room for the input of the next transform, which sets its size.
    sample* input(size_t size);

    //! These transform that input, unscaled. The result lasts until the next call.
    sample* forward();
    sample* backward();

    //! `out` gets the size of `in`.
    void forward(std::vector<sample>& out, const std::vector<sample>& in);

    //! It undoes forward(), and so divides by the size.
    void inverse(std::vector<sample>& out, const std::vector<sample>& in);

private:
    struct buffers;

    std::unique_ptr<buffers> d_buffers; // aligned, as the plans expect
};

//! The longest transform up to this length that is fast, which must be at least 1.
size_t fast_length(size_t length);

//! Hann's window, which is periodic in its size.
std::vector<float> hann_window(size_t size);

} // namespace gr::poltrack::dsp
