// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/core/jones.h"
#include "dsp/stages/filter_design.h"
#include "dsp/stages/stream_stage.h"

#include <gnuradio/filter/fft_filter.h>

#include <memory>

namespace gr::poltrack::dsp {

//! A fibre's chromatic dispersion, first-order PMD and passband: GNU Radio's FFT filter
//! on each principal state of polarization.
class dispersion : public stream_stage
{
public:
    dispersion(double sample_rate,
               double dispersion_ps_nm,
               double dgd,
               double dgd_angle,
               double wavelength,
               const passband& band);

private:
    void train(const dual_view& in) override;
    void run(const dual_view& in) override;
    dual_out filter_block(dual_in in);

    std::array<std::vector<sample>, 2> d_taps; // centred, and of one odd length
    jones d_axes{};                            // takes X, Y to the principal states
    std::array<std::unique_ptr<filter::kernel::fft_filter_ccc>, 2> d_filters;
    std::vector<sample> d_scratch;
};

} // namespace gr::poltrack::dsp
