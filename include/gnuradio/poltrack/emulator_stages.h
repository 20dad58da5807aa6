// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include <gnuradio/poltrack/stage_block.h>

#include <optional>

// From symbols to the waveform that a receiver meets. Units are SI unless a name says
// otherwise.
namespace gr::poltrack {

//! \brief Symbols to root-raised-cosine pulses, at any sample rate and unchanged power.
class POLTRACK_API pulse_shaper : virtual public stage_block
{
public:
    using sptr = std::shared_ptr<pulse_shaper>;

    //! \param clock_ppm by how much symbols are sent faster than `symbol_rate`
    static sptr
    make(double symbol_rate, double sample_rate, double rolloff, double clock_ppm = 0);
};

//! \brief A fibre's chromatic dispersion and differential group delay.
class POLTRACK_API dispersion : virtual public stage_block
{
public:
    using sptr = std::shared_ptr<dispersion>;

    /*!
     * \param dispersion_ps_nm positive for standard fibre at 1550 nm
     * \param dgd the delay between the slow and the fast polarization
     * \param dgd_angle of the slow, linear polarization against X; 45 degrees by default
     */
    static sptr make(double sample_rate,
                     double dispersion_ps_nm = 0,
                     double dgd = 0,
                     double dgd_angle = 0.7853981633974483,
                     double wavelength = 1550e-9);
};

/*!
 * \brief The faults of an I/Q modulator, or of a coherent receiver's four inputs.
 *
 * In each polarization Q becomes g (Q cos q + I sin q). Each tributary is then delayed
 * and low-pass filtered, and the leak is added to I.
 */
class POLTRACK_API iq_impairment : virtual public stage_block
{
public:
    using sptr = std::shared_ptr<iq_impairment>;

    /*!
     * \param skews the delays of XI, XQ, YI and YQ
     * \param quadrature_deg the angle q
     * \param imbalance_db the gain g
     * \param carrier_leak_db the power of a constant, against a signal of unit power
     * \param bandwidth of a Gaussian low-pass filter, at 3 dB
     */
    static sptr make(double sample_rate,
                     const std::vector<double>& skews = { 0, 0, 0, 0 },
                     double quadrature_deg = 0,
                     double imbalance_db = 0,
                     std::optional<double> carrier_leak_db = {},
                     std::optional<double> bandwidth = {});
};

} // namespace gr::poltrack
