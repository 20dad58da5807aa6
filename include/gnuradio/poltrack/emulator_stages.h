// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include <gnuradio/poltrack/stage_block.h>

#include <optional>
#include <string>

// From symbols to the waveform that a receiver meets. Units are SI unless a name says
// otherwise. With one polarization a stage has only X, and refuses a fault that needs Y.
namespace gr::poltrack {

//! \brief Symbols to root-raised-cosine pulses, at any sample rate and unchanged power.
class POLTRACK_API pulse_shaper : virtual public stage_block
{
public:
    using sptr = std::shared_ptr<pulse_shaper>;

    /*!
     * \param clock_ppm by how much symbols are sent faster than `symbol_rate`
     * \param jitter, jitter_frequency the waveform is late by jitter sin(2 pi f t)
     * \param frequency_offset of a digital subcarrier, in Hz
     */
    static sptr make(double symbol_rate,
                     double sample_rate,
                     double rolloff,
                     double clock_ppm = 0,
                     double jitter = 0,
                     double jitter_frequency = 0,
                     int64_t polarizations = 2,
                     double frequency_offset = 0);
};

//! \brief A fibre's chromatic dispersion, differential group delay and passband.
class POLTRACK_API dispersion : virtual public stage_block
{
public:
    using sptr = std::shared_ptr<dispersion>;

    /*!
     * \param dispersion_ps_nm positive for standard fibre at 1550 nm
     * \param dgd the delay between the slow and the fast polarization
     * \param dgd_angle of the slow, linear polarization against X; 45 degrees by default
     * \param passband the full width of a super-Gaussian filter, at 3 dB
     * \param passband_order 1 is a Gaussian, and higher orders have steeper edges
     * \param passband_offset of the filter's centre
     */
    static sptr make(double sample_rate,
                     double dispersion_ps_nm = 0,
                     double dgd = 0,
                     double dgd_angle = 0.7853981633974483,
                     double wavelength = 1550e-9,
                     std::optional<double> passband = {},
                     double passband_order = 4,
                     double passband_offset = 0,
                     int64_t polarizations = 2);
};

/*!
 * \brief The faults of an I/Q modulator, or of a coherent receiver's four inputs.
 *
 * In each polarization Q becomes g (Q cos q + I sin q). Each tributary is then delayed
 * and low-pass filtered, and gets its own echoes. Then come the echoes of the whole
 * field, the leak in I, and the spurs.
 */
class POLTRACK_API iq_impairment : virtual public stage_block
{
public:
    using sptr = std::shared_ptr<iq_impairment>;

    struct echo {
        double delay; //!< negative if it comes before the signal
        double level_db;
        double phase_deg = 0; //!< 0 or 180 in a tributary
        //! "XI", "XQ", "YI" or "YQ", or empty for the whole field.
        std::string tributary{};
    };

    //! A complex tone in X and in Y.
    struct spur {
        double frequency;
        double level_db; //!< against a signal of unit power
    };

    /*!
     * \param skews the delays of XI, XQ, YI and YQ
     * \param quadrature_deg the angle q
     * \param imbalance_db the gain g
     * \param carrier_leak_db the power of a constant, against a signal of unit power
     * \param bandwidth of a Gaussian low-pass filter, at 3 dB
     * \param q_bandwidth the same for Q, if it differs from I's
     */
    static sptr make(double sample_rate,
                     const std::vector<double>& skews = { 0, 0, 0, 0 },
                     double quadrature_deg = 0,
                     double imbalance_db = 0,
                     std::optional<double> carrier_leak_db = {},
                     std::optional<double> bandwidth = {},
                     std::optional<double> q_bandwidth = {},
                     const std::vector<echo>& echoes = {},
                     const std::vector<spur>& spurs = {},
                     int64_t polarizations = 2);
};

} // namespace gr::poltrack
