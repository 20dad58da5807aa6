// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/estimate/band_edges.h"
#include "dsp/stages/interpolator.h"
#include "dsp/stages/stream_stage.h"

namespace gr::poltrack::dsp {

/*!
 * Recovers one symbol clock for both polarizations, and resamples to two samples a
 * symbol.
 *
 * A second-order loop follows the determinant of the band edges' correlation, whose phase
 * is 4 pi times the timing, whatever the SOP and the DGD. The half symbol left open is
 * the equalizer's.
 */
class clock_recovery : public stream_stage
{
public:
    //! The input has passed the matched filter.
    clock_recovery(double symbol_rate, double sample_rate, double rolloff);

    double ratio() const override { return 2 / d_sps; }
    bool locked() const;

    //! Positive if symbols come faster than nominal.
    double offset_ppm() const { return 1e6 * d_drift / d_block_symbols; }

private:
    bool following() const;
    void train(const dual_view& in) override;
    void run(const dual_view& in) override;
    std::complex<double> tone(const dual_view& in, size_t start, double nominal);
    void resample(const dual_view& in, double advance);

    double d_sps;
    double d_block_symbols;
    band_edge_filter d_edges;
    interpolator d_interpolator;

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
