// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/equalizer/butterfly_taps.h"

namespace gr::poltrack::dsp {

/*!
 * Follows an SOP that rotates between the fibre's PMD and the receiver.
 *
 * A tracker after the butterfly filter cannot undo that, and LMS on all taps would need a
 * step that costs SNR. But only three angles change. A second-order loop finds them from
 * the PMD that is left, and rotates the taps' input. It rotates their output back, so
 * that the tracker sees nothing of it.
 */
class sop_feedback
{
public:
    //! `rolloff` is that of the matched filter before the taps.
    explicit sop_feedback(double rolloff) : d_rolloff(rolloff) {}

    //! It keeps the rate that it had.
    void start(const butterfly_taps& taps);

    //! `drift` is by how much pmd_error() would grow in a symbol with the taps held.
    void guess_rate(const jones& drift) { d_rate = scaled(angles_behind(drift), -1); }

    //! At which pmd_error() shows a rotation best. It is about the DGD.
    size_t lag() const { return d_lag; }

    //! Recomputes how a rotation shows, after the taps have changed.
    void study(const butterfly_taps& taps);

    //! Takes a pmd_error(), with the loop's gains for its angles and for their rates.
    void learn(const jones& error, float gain, float rate_gain);

    //! Rotates the taps as far as is due after this many more symbols.
    void advance(butterfly_taps& taps, float symbols);

    //! About how much PMD the rotation would build up in a symbol, were the taps held.
    float delay_rate() const { return length(d_rate) * d_sensitivity; }

private:
    pauli_vector angles_behind(const jones& error) const;

    double d_rolloff;

    // For a rotation of the input about each axis: the output's rotation, and its
    // pmd_error().
    std::array<pauli_vector, 3> d_output_rotations{};
    std::array<jones, 3> d_signatures{};
    size_t d_lag = 1;
    float d_sensitivity = 0; // the interference at all lags, for the worst axis
    pauli_vector d_rate{};   // radians a symbol
    pauli_vector d_pending{};
    float d_unstudied = 0; // radians
};

/*!
 * Keeps the taps of a single polarization at the maximal ratio of two inputs, by rotating
 * them along with the signal's Stokes vector.
 */
class polarization_combiner
{
public:
    void start() { d_stokes = {}; }

    //! Takes a block's samples, two a symbol.
    void follow(dual_in samples, butterfly_taps& taps);

private:
    pauli_vector d_stokes{}; // that the taps suit, of unit length
};

} // namespace gr::poltrack::dsp
