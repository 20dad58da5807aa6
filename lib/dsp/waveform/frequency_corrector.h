// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/waveform/stream_stage.h"

#include <gnuradio/blocks/rotator.h>
#include <gnuradio/fft/fft.h>

namespace gr::poltrack::dsp {

/*!
 * Centres the spectrum, to within about 0.3 % of the symbol rate, and keeps it there.
 *
 * The centre is that of the band, one symbol rate wide, with the most log power. Only the
 * signal's two edges decide that, so neither a tilt nor a carrier moves it much.
 */
class frequency_corrector : public stream_stage
{
public:
    frequency_corrector(double symbol_rate, double sample_rate);

    //! In Hz, being removed now.
    double offset() const { return d_offset * d_symbol_rate; }

private:
    void train(dual_in in, size_t n) override;
    void run(dual_in in, size_t n) override;
    void add_spectrum(dual_in in, double weight);
    double centre() const;

    double d_symbol_rate;
    double d_sps;
    size_t d_size;
    fft::fft_complex_fwd d_fft;
    std::vector<float> d_window;
    std::vector<double> d_power;
    std::array<blocks::rotator, 2> d_rotators;
    double d_offset = 0; // symbol rates
    double d_target = 0;
    size_t d_blocks = 0;
};

} // namespace gr::poltrack::dsp
