// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include <gnuradio/poltrack/modulation.h>
#include <gnuradio/poltrack/stage_block.h>

// From a sampled waveform to symbols, in this order. Units are SI unless a name says
// otherwise.
namespace gr::poltrack {

//! \brief Undoes known delays of the four real channels.
class POLTRACK_API deskew : virtual public stage_block
{
public:
    using sptr = std::shared_ptr<deskew>;

    //! \param skews of XI, XQ, YI and YQ; positive for a channel that arrives late
    static sptr make(double sample_rate, const std::vector<double>& skews);
};

//! \brief Removes DC and the receiver's I/Q imbalance.
class POLTRACK_API front_end : virtual public stage_block
{
public:
    using sptr = std::shared_ptr<front_end>;

    //! \param balance_iq false for a signal that is not circular, as BPSK without an
    //! offset
    static sptr make(bool balance_iq = true);
};

//! \brief Centres the spectrum, from anywhere in the sampled band, and follows its
//! drift.
class POLTRACK_API frequency_corrector : virtual public stage_block
{
public:
    using sptr = std::shared_ptr<frequency_corrector>;

    static sptr make(double symbol_rate, double sample_rate);

    //! What is being removed now.
    virtual double frequency_offset() const = 0;
};

//! \brief The root-raised-cosine filter, which also undoes chromatic dispersion.
class POLTRACK_API matched_filter : virtual public stage_block
{
public:
    using sptr = std::shared_ptr<matched_filter>;

    //! \param dispersion_ps_nm the fibre's; positive for standard fibre at 1550 nm
    static sptr make(double symbol_rate,
                     double sample_rate,
                     double rolloff,
                     double dispersion_ps_nm = 0,
                     double wavelength = 1550e-9);
};

//! \brief Recovers the symbol clock after the matched filter, and puts out two samples a
//! symbol.
class POLTRACK_API clock_recovery : virtual public stage_block
{
public:
    using sptr = std::shared_ptr<clock_recovery>;

    static sptr make(double symbol_rate, double sample_rate, double rolloff);

    virtual bool locked() const = 0;

    //! By how much symbols come faster than `symbol_rate`.
    virtual double clock_ppm() const = 0;
};

/*!
 * \brief A blind 2 x 2 FIR equalizer, from two samples a symbol to one.
 *
 * It also removes the rest of the carrier's offset. Its output starts aligned with the
 * constellation at unit power, and then drifts in phase and SOP: follow it with a
 * tracker.
 */
class POLTRACK_API equalizer : virtual public stage_block
{
public:
    using sptr = std::shared_ptr<equalizer>;

    //! \param taps odd, half a symbol apart
    static sptr make(const modulation& format, int64_t taps = 41);

    virtual bool locked() const = 0;

    //! What is being removed now, in symbol rates.
    virtual double relative_offset() const = 0;
};

//! \brief Corrects the transmitter's I/Q imbalance, skew and carrier leak, after a
//! tracker.
class POLTRACK_API iq_corrector : virtual public stage_block
{
public:
    using sptr = std::shared_ptr<iq_corrector>;

    //! \param taps odd, a symbol apart
    static sptr make(const modulation& format, int64_t taps = 9);
};

} // namespace gr::poltrack
