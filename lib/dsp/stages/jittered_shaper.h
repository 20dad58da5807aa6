// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/core/oscillator.h"
#include "dsp/stages/pulse_shaper.h"

namespace gr::poltrack::dsp {

//! A pulse shaper whose waveform is late by a sinusoid. GNU Radio's resampler takes even
//! steps only, so this one evaluates the pulses at each sample's own time.
class jittered_shaper : public stream_stage
{
public:
    //! `peak` is in symbols, and `frequency` in cycles a sample.
    jittered_shaper(const pulse_bank& pulses, double peak, double frequency);

    double ratio() const override { return d_ratio; }

private:
    void train(const dual_view& in) override;
    void run(const dual_view& in) override;
    point waveform_at(double time);

    double d_ratio;
    double d_peak;
    double d_subcarrier; // in cycles a symbol, as the next at the start of the block
    double d_cycles = 0;
    size_t d_reach;  // of a pulse, in symbols
    size_t d_margin; // of a pulse and the jitter together
    //! For each fraction of a symbol from 0 to 1, the weights of the symbols around it.
    std::vector<std::vector<float>> d_phases;
    oscillator d_jitter;
    double d_next = 0; // the next sample's time without jitter, in symbols of its block
    volk::vector<float> d_weights;
    std::array<volk::vector<sample>, 2> d_symbols;
};

//! A shaper with jitter or without. The public block explains the arguments.
std::unique_ptr<stream_stage> make_pulse_shaper(double symbol_rate,
                                                double sample_rate,
                                                double rolloff,
                                                double clock_ppm,
                                                double jitter,
                                                double jitter_frequency,
                                                double frequency_offset = 0);

} // namespace gr::poltrack::dsp
