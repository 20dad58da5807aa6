// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/estimate/spectrum.h"
#include "dsp/stages/stream_stage.h"

namespace gr::poltrack::dsp {

//! Centres the power spectrum, to within about 0.3 % of the symbol rate, and keeps it
//! there.
class frequency_corrector : public stream_stage
{
public:
    frequency_corrector(double symbol_rate, double sample_rate);

    //! In Hz, being removed now.
    double offset() const { return d_offset * d_symbol_rate; }

private:
    void train(const dual_view& in) override;
    void run(const dual_view& in) override;

    double d_symbol_rate;
    double d_sps;
    power_spectrum d_spectrum;
    double d_phase = 0;  // radians
    double d_offset = 0; // symbol rates
    double d_target = 0;
    size_t d_blocks = 0;
};

} // namespace gr::poltrack::dsp
