// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/simd/filter_kernels.h"
#include "dsp/waveform/stream_stage.h"

namespace gr::poltrack::dsp {

/*!
 * Recovers one symbol clock for both polarizations, and resamples to two samples a
 * symbol.
 *
 * The two edges of the spectrum carry the same data, a symbol rate apart. Their 2 x 2
 * cross-correlation has a determinant whose phase is 4 pi times the timing, whatever the
 * SOP and the differential group delay. The half symbol left open is the equalizer's.
 */
class clock_recovery : public stream_stage
{
public:
    //! The input has passed the matched filter.
    clock_recovery(double symbol_rate, double sample_rate, double rolloff);

    double ratio() const override { return 2 / d_sps; }
    //! Few measurements can agree by chance, so they must agree better.
    bool locked() const
    {
        return d_coherence >
               std::clamp(3.2 / std::sqrt(static_cast<double>(d_trained_blocks)),
                          least_coherence,
                          0.93);
    }

    //! Positive if symbols come faster than nominal.
    double offset_ppm() const { return 1e6 * d_drift / d_block_symbols; }

private:
    static constexpr double least_coherence = 0.35;

    bool following() const { return d_coherence > least_coherence; }
    void train(dual_in in, size_t n) override;
    void run(dual_in in, size_t n) override;
    std::complex<double> tone(dual_in block_start, double nominal);
    void weigh(dual_in in, size_t length, dual_out out);
    void resample(dual_in in, size_t n, double advance);

    double d_sps;
    double d_block_symbols;
    size_t d_edge_length;
    volk::vector<float>
        d_edge_weights; // a window times cos, then times sin, at half the symbol rate
    size_t d_length;
    volk::vector<float> d_table;        // [fraction of a sample][tap]
    std::vector<simd::weighing> d_jobs; // in order of position
    simd::sample_rows d_rows;
    std::vector<sample> d_edges;

    // In symbols, at the start of the next block.
    double d_nominal = 0; // the phase of a clock at exactly the symbol rate
    double d_timing = 0;  // how far the signal's clock is ahead of it
    double d_drift = 0;   // of the timing, in one block
    double d_next = 0;    // until the next output
    double d_coherence = 0;
    size_t d_trained_blocks = 1;
    size_t d_blocks = 0;
};

} // namespace gr::poltrack::dsp
