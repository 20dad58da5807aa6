// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include <gnuradio/poltrack/stage_block.h>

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

} // namespace gr::poltrack
