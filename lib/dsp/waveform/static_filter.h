// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/core/jones.h"
#include "dsp/waveform/stream_stage.h"

#include <gnuradio/filter/fft_filter.h>

#include <memory>

namespace gr::poltrack::dsp {

//! A fixed filter on each of two orthogonal polarizations, by GNU Radio's FFT filter.
class static_filter : public stream_stage
{
public:
    //! The taps are centred, and of one odd length. `axes` turns X, Y to the two
    //! polarizations.
    static_filter(std::array<std::vector<sample>, 2> taps,
                  const std::optional<jones>& axes = {});

private:
    void train(dual_in in, size_t n) override;
    void run(dual_in in, size_t n) override;
    dual_out filter_block(dual_in in);

    std::array<std::vector<sample>, 2> d_taps;
    std::optional<jones> d_axes;
    std::array<std::unique_ptr<filter::kernel::fft_filter_ccc>, 2> d_filters;
    std::vector<sample> d_scratch;
};

//! A root-raised-cosine filter that also undoes a fibre's dispersion.
std::unique_ptr<stream_stage> make_matched_filter(double symbol_rate,
                                                  double sample_rate,
                                                  double rolloff,
                                                  double dispersion_ps_nm,
                                                  double wavelength);

//! A fibre's dispersion and first-order polarization-mode dispersion.
std::unique_ptr<stream_stage> make_dispersion(double sample_rate,
                                              double dispersion_ps_nm,
                                              double dgd,
                                              double dgd_angle,
                                              double wavelength);

} // namespace gr::poltrack::dsp
