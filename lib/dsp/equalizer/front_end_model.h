// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/equalizer/receiver_design.h"
#include "dsp/estimate/echo_search.h"
#include "dsp/estimate/iq_moments.h"
#include "dsp/estimate/tone_search.h"
#include "dsp/stages/spectral_filter.h"

namespace gr::poltrack::dsp {

//! A tile of taps on an input, or on its image. They undo an echo behind the mixer, and
//! what is left of an I/Q mismatch that depends on frequency.
struct input_tile {
    std::ptrdiff_t index;
    bool image;
    std::array<sample, tile_length> taps{};

    bool operator==(const input_tile& other) const
    {
        return std::tie(index, image, taps) ==
               std::tie(other.index, other.image, other.taps);
    }
};

//! What undoes the faults of one polarization's pair of inputs.
struct input_correction {
    sample dc = 0;
    double gain = 1;
    std::array<double, 2> skews{}; //!< of I and of Q, in samples
    iq_balance balance;            //!< after the skews

    //! Q also gets this times dI/dt, in samples: a quadrature error that depends on
    //! frequency.
    double from_i_slope = 0;

    //! Whether the polarization is one real channel, with nothing in Q.
    bool real = false;
    std::vector<input_tile> tiles;

    //! What I and i Q are multiplied by, at a frequency in cycles a sample.
    std::array<sample, 2> tributary_gains(double frequency) const;

    //! Advances Q against I, about their middle.
    void add_skew(double samples)
    {
        skews = { skews[0] - samples / 2, skews[1] + samples / 2 };
    }
};

//! Those that undo the delays, in seconds, of XI, XQ, YI and YQ, and nothing more.
std::array<input_correction, 2> inputs_with(const std::vector<double>& skews,
                                            double sample_rate);

//! In symbol rates. A line this near to the carrier is its leak, and moves with it. Two
//! this near to each other are one.
constexpr double same_line = 5e-4;

//! All that is undone before the symbol clock. Frequencies are in cycles a sample.
struct front_end_model {
    std::array<input_correction, 2> inputs;

    //! The carrier as first found. Dispersion is undone about it, as a change would move
    //! the symbols in time.
    double centre = 0;
    double carrier = 0; //!< as now known, where the matched filter lies
    //! The inputs' tiles have their taps so many samples apart, about this frequency.
    double tile_spacing = 0;
    double tile_centre = 0;
    std::vector<tone> tones; //!< to be cancelled, with sample 0 at the origin of a start

    //! The signal is the sum of the part that came through I and the part through Q. Its
    //! image is their difference.
    enum class part { signal, in_phase, quadrature, image, image_slope };

    widely_linear_gain gain_at(const receiver_design& design,
                               double frequency,
                               part wanted = part::signal) const;
    spectral_response response(const receiver_design& design,
                               const spectral_filter& filter,
                               part wanted = part::signal) const;

    //! How many samples the tiles reach to either side.
    size_t tile_span() const;

    //! For the same input times a factor.
    void rescale(double factor);

    //! Whether response() is the same for both. The DC and the tones do not count.
    bool filters_like(const front_end_model& other) const;
};

//! A filter that is long enough for any model of the design's, up to a tile_span().
std::unique_ptr<spectral_filter> make_front_end_filter(const receiver_design& design,
                                                       size_t tile_span);

//! The fewest samples that this filter, without tiles, must read beyond one that it
//! makes.
size_t front_end_lookahead(const receiver_design& design);

//! The band that its output may fill on either side, in symbol rates.
double front_end_band(const receiver_design& design);

} // namespace gr::poltrack::dsp
