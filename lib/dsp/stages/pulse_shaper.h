// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/stages/stream_stage.h"

#include <gnuradio/filter/pfb_arb_resampler.h>

#include <volk/volk_alloc.hh>

#include <memory>

namespace gr::poltrack::dsp {

//! Root-raised-cosine pulses at any sample rate and unchanged power, by GNU Radio's
//! polyphase resampler.
class pulse_shaper : public stream_stage
{
public:
    //! A positive `clock_ppm` sends symbols faster than `symbol_rate`.
    pulse_shaper(double symbol_rate,
                 double sample_rate,
                 double rolloff,
                 double clock_ppm);

    double ratio() const override { return d_ratio; }

private:
    void train(const dual_view& in) override;
    void run(const dual_view& in) override;

    double d_ratio;
    size_t d_reach; // symbols
    std::vector<float> d_taps;
    std::array<std::unique_ptr<filter::kernel::pfb_arb_resampler_ccf>, 2> d_resamplers;
    volk::vector<sample> d_symbols;
    std::vector<sample> d_scratch;
};

} // namespace gr::poltrack::dsp
