// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/stages/stream_stage.h"

#include <gnuradio/filter/pfb_arb_resampler.h>

#include <volk/volk_alloc.hh>

#include <memory>

namespace gr::poltrack::dsp {

//! A root-raised-cosine pulse in fine steps, and the rate at which it is to be sampled.
struct pulse_bank {
    static constexpr size_t phases = 64; //!< taps a symbol

    //! A positive `clock_ppm` sends symbols faster than `symbol_rate`.
    pulse_bank(double symbol_rate,
               double sample_rate,
               double rolloff,
               double clock_ppm,
               double frequency_offset = 0);

    double ratio;            //!< samples a symbol
    size_t reach;            //!< symbols on either side
    std::vector<float> taps; //!< centred
    double centre;           //!< of a subcarrier, in cycles a sample
};

//! Root-raised-cosine pulses at any sample rate and unchanged power, by GNU Radio's
//! polyphase resampler.
class pulse_shaper : public stream_stage
{
public:
    explicit pulse_shaper(pulse_bank pulses);

    double ratio() const override { return d_pulses.ratio; }

private:
    void train(const dual_view& in) override;
    void run(const dual_view& in) override;

    pulse_bank d_pulses;
    std::array<std::unique_ptr<filter::kernel::pfb_arb_resampler_ccf>, 2> d_resamplers;
    volk::vector<sample> d_symbols;
    std::vector<sample> d_scratch;
    double d_cycles = 0; // of the subcarrier
};

} // namespace gr::poltrack::dsp
