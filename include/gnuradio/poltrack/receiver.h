// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include <gnuradio/poltrack/pilots.h>
#include <gnuradio/poltrack/receiver_status.h>
#include <gnuradio/poltrack/stage_block.h>

namespace gr::poltrack {

/*!
 * \brief The whole receiver, from a sampled waveform to symbols at unit power.
 *
 * Inputs: X and Y, or X alone, at the sample rate. Outputs: a stream of symbols for each
 * polarization, or with pilots their payload. A change of lock puts a tag "lock" on every
 * output, and a pair on the message port "lock". The port "report" gives the status as a
 * dictionary, the port "snr_db" gives a pair for a gauge, with 0 for no lock, and the
 * port "format" takes a format.
 *
 * Getters and setters may be called from any thread, and never wait for the work.
 */
class POLTRACK_API receiver : virtual public stage_block
{
public:
    using sptr = std::shared_ptr<receiver>;

    //! What is optional here and missing is estimated. Units are SI, unless a name says
    //! otherwise.
    struct settings {
        double sample_rate = 0;
        std::optional<modulation> format{};
        std::optional<double> symbol_rate{};
        std::optional<double> rolloff{};
        std::optional<double> dispersion_ps_nm = 0.0;
        std::optional<double> frequency_offset{}; //!< near which the wanted channel lies

        //! That carry data. If it is estimated, there is an output for each input.
        std::optional<int64_t> polarizations = 2;
        int64_t inputs = 2;

        double wavelength = 1550e-9;
        std::vector<double> skews{ 0, 0, 0, 0 }; //!< of XI, XQ, YI and YQ, to start from
        int64_t taps = 41;
        bool correct_iq = true; //!< the transmitter's

        //! Without them the receiver is blind.
        std::shared_ptr<const poltrack::pilots> pilots{};

        //! In symbols. In lock, the output then lags the input by no more.
        std::optional<int64_t> max_latency{};
    };

    //! Throws std::invalid_argument on bad settings.
    static sptr make(const settings& given);

    virtual receiver_status status() const = 0;
    virtual bool locked() const = 0;

    //! The number of zeros that come before the first symbol of a stream.
    virtual size_t delay() const = 0;

    /*!
     * These throw std::invalid_argument on a value that is bad by itself. Values that do
     * not go together, as while several change in turn, show as the status's cause.
     */
    virtual void set_format(const std::optional<modulation>& format) = 0;
    virtual void set_symbol_rate(std::optional<double> symbol_rate) = 0;
    virtual void set_sample_rate(double sample_rate) = 0;
    virtual void set_rolloff(std::optional<double> rolloff) = 0;
    virtual void set_dispersion_ps_nm(std::optional<double> dispersion_ps_nm) = 0;
    virtual void set_frequency_offset(std::optional<double> frequency_offset) = 0;
};

} // namespace gr::poltrack
