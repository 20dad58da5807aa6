// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/equalizer/butterfly_taps.h"

namespace gr::poltrack::dsp {

//! The phase and the SOP along a record of whole blocks, smoothed over past and future
//! alike.
class carrier_path
{
public:
    //! The phase is constant over this many symbols, and the SOP over a block.
    static constexpr size_t phase_span = 16;

    explicit carrier_path(size_t symbols);

    /*!
     * Viterbi and Viterbi's estimate, from the carrier_harmonic() of each polarization.
     * It gives the common phase, and the slower one between X and Y.
     */
    void follow_harmonics(const std::vector<std::vector<sample>>& tones,
                          unsigned harmonic);

    //! From what a tracker applied, at the start of each `interval` symbols.
    void follow_equalizers(const std::vector<jones>& equalizers, size_t interval);

    //! Multiplies all of the path from the left.
    void multiply(const jones& left) { d_scale = product(left, d_scale); }

    //! What undoes the path at a symbol.
    jones matrix_at(size_t symbol) const;

    void undo(dual_in in, dual_out out) const;
    void redo(dual_in in, dual_out out) const;

    /*!
     * One Newton step on the soft errors of the recovered symbols y. The curvatures are
     * those of the phase and of a rotation between X and Y, for one symbol. The mean SOP
     * stays as it is.
     */
    void learn(dual_in y, dual_in errors, float phase_curvature, float sop_curvature);

    //! The phase's steady rate, in cycles a symbol.
    double offset() const;

private:
    std::vector<double> d_phases;
    std::vector<jones> d_rotations;
    jones d_scale = identity;
};

} // namespace gr::poltrack::dsp
