// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include <gnuradio/poltrack/dual_block.h>

namespace gr::poltrack {

/*!
 * \brief A fibre with phase noise, a drifting state of polarization (SOP) and white
 * noise.
 *
 * Inputs: X, Y at unit power each. Outputs: X, Y and, optionally, the true Jones matrix.
 * With one polarization there is no Y, the matrix is a multiple of the identity, and
 * pol_linewidth, sop_rate, pdl_db and xy_frequency_offset must be 0.
 */
class POLTRACK_API channel : virtual public dual_block
{
public:
    using sptr = std::shared_ptr<channel>;

    /*!
     * \param symbol_rate in Bd
     * \param linewidth of both lasers together, in Hz
     * \param pol_linewidth the speed of the SOP's random walk, in Hz
     * \param esn0_db Es/N0 of a symbol in all its polarizations; infinity for no noise
     * \param seed every value, zero included, gives one fixed channel
     * \param random_start whether the first matrix is uniformly random, or the identity
     * \param frequency_offset in Hz
     * \param sop_rate a steady rotation of the Poincare sphere about S3, in rad/s
     * \param pdl_db the loss of Y against X, after the rotation and before the noise
     * \param fade_db, fade_frequency the signal alone loses fade_db sin^2(pi f t)
     * \param agc_step_db, agc_interval every second interval has this gain, noise too
     * \param frequency_ramp of the carrier, in Hz/s
     * \param xy_frequency_offset of the sent Y's carrier against the sent X's, in Hz
     * \param phase_tone, phase_tone_frequency a sine on the phase, by its peak in rad
     * \param dither, dither_frequency a sine on the sent XI and YI, by its peak
     */
    static sptr make(double symbol_rate,
                     double linewidth,
                     double pol_linewidth,
                     double esn0_db,
                     uint64_t seed = 0,
                     bool random_start = true,
                     double frequency_offset = 0,
                     double sop_rate = 0,
                     double pdl_db = 0,
                     double fade_db = 0,
                     double fade_frequency = 0,
                     double agc_step_db = 0,
                     double agc_interval = 0,
                     double frequency_ramp = 0,
                     double xy_frequency_offset = 0,
                     double phase_tone = 0,
                     double phase_tone_frequency = 0,
                     double dither = 0,
                     double dither_frequency = 0,
                     int64_t polarizations = 2);

    //! The matrix that the next symbol will meet.
    virtual jones_matrix jones() const = 0;

    virtual void set_symbol_rate(double symbol_rate) = 0;
    virtual void set_linewidth(double linewidth) = 0;
    virtual void set_pol_linewidth(double pol_linewidth) = 0;
    virtual void set_esn0_db(double esn0_db) = 0;
    virtual void set_frequency_offset(double frequency_offset) = 0;
    virtual void set_sop_rate(double sop_rate) = 0;
    virtual void set_pdl_db(double pdl_db) = 0;
};

} // namespace gr::poltrack
