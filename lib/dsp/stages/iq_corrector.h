// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/modem/slicer.h"
#include "dsp/simd/filter_kernels.h"
#include "dsp/stages/stream_stage.h"

namespace gr::poltrack::dsp {

/*!
 * Corrects the transmitter's I/Q distortion, which stands still only once the carrier is
 * tracked: imbalance, quadrature error, skew and carrier leak. Each polarization has a
 * short widely linear filter and a DC term, adapted by decision-directed LMS.
 */
class iq_corrector : public stream_stage
{
public:
    iq_corrector(constellation::sptr format, int64_t taps);

private:
    static constexpr size_t symbols = simd::fir_window::outputs;

    void train(const dual_view& in) override;
    void run(const dual_view& in) override;
    void correct(dual_in in, float step);
    bool locked();
    void adapt(float step);
    void neutral();

    dual_buffer<symbols> d_corrected;
    dual_buffer<symbols> d_error;
    slicer d_slicer;
    size_t d_reach;
    std::vector<jones> d_taps; // diagonal
    std::vector<point> d_image_taps;
    simd::fir_window d_window;
    point d_leak{};
    size_t d_blocks = 0;
    size_t d_poor_blocks = 0;
};

} // namespace gr::poltrack::dsp
