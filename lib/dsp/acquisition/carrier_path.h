// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/equalizer/equalizer_solution.h"
#include <optional>

#include "dsp/equalizer/butterfly_taps.h"

namespace gr::poltrack::dsp {

//! The phase, the level and the SOP along a record of whole blocks, smoothed over past
//! and future alike.
class carrier_path
{
public:
    //! Phase and level are constant over this many symbols, and the SOP over a block.
    static constexpr size_t phase_span = 16;

    //! X's carrier is above the mean by the split, in cycles a symbol, and Y's below.
    explicit carrier_path(size_t symbols, double split = 0);

    /*!
     * Viterbi and Viterbi's estimate, from the carrier_harmonic() of each polarization.
     * It gives the common phase, and the slower one between X and Y.
     */
    void follow_harmonics(std::vector<std::vector<sample>> tones, unsigned harmonic);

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
    double split() const { return d_split; }
    void set_split(double split) { d_split = split; }
    //! The logarithm of each span's gain, if the level moves.
    void set_levels(std::optional<std::vector<double>> levels)
    {
        d_levels = std::move(levels);
    }
    //! Applies those gains alone.
    void level(dual_in in, dual_out out) const;
    std::optional<moving_level> opening_level() const;

private:
    jones unsplit_matrix_at(size_t symbol) const;
    void learn_level(const std::vector<double>& steps);

    double d_split;
    std::vector<double> d_phases;
    std::optional<std::vector<double>> d_levels;
    std::vector<jones> d_rotations;
    jones d_scale = identity;
};

} // namespace gr::poltrack::dsp
