// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/simd/filter_kernels.h"
#include "dsp/waveform/stream_stage.h"

namespace gr::poltrack::dsp {

//! Undoes known delays of the four real channels XI, XQ, YI, YQ.
class deskew : public stream_stage
{
public:
    //! A positive skew, in seconds, is a channel that arrives late.
    deskew(double sample_rate, const std::vector<double>& skews);

private:
    void train(dual_in /*in*/, size_t /*n*/) override {}
    void run(dual_in in, size_t n) override;

    static constexpr size_t length = 256;

    dual_buffer<length> d_filtered;
    std::vector<simd::fir_window::tap> d_taps;
    simd::fir_window d_window;
};

} // namespace gr::poltrack::dsp
