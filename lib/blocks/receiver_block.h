// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/equalizer/receiver_settings.h"

#include <gnuradio/poltrack/modulation.h>
#include <gnuradio/poltrack/stage_block.h>

#include <map>

namespace gr::poltrack {

/*!
 * The block inside Python's `receiver`, which documents it. It has the message outputs
 * "lock" and "report", and the message input "format".
 */
class POLTRACK_API receiver_block : virtual public stage_block
{
public:
    using sptr = std::shared_ptr<receiver_block>;

    //! Each entry has one value, or one for each polarization. What is unknown is NaN.
    using readings = std::map<std::string, std::vector<double>>;

    static sptr make(const dsp::receiver_settings& settings);

    virtual size_t inputs() const = 0;
    virtual size_t polarizations() const = 0;
    virtual size_t delay() const = 0;

    virtual bool locked() const = 0;
    virtual bool aided() const = 0; //!< whether it has found the pilots
    virtual bool clock_found() const = 0;
    virtual double frequency_offset() const = 0;
    virtual double filter_offset() const = 0;
    virtual double clock_ppm() const = 0;
    virtual readings measurements() const = 0;

    //! Why the last acquisition failed, or nothing.
    virtual std::string diagnosis() const = 0;

    // These are the inner tracker's.
    virtual readings tracker_estimates() const = 0;
    virtual jones_matrix jones() const = 0;
    virtual float gain() const = 0;
    virtual void set_format(const modulation& format) = 0;

    virtual jones_matrix response(double frequency) const = 0;
    virtual std::vector<std::array<int64_t, 2>> segments() const = 0;
    virtual void record_channel(bool on) = 0;
    virtual std::vector<std::pair<int64_t, jones_matrix>> take_channel_records() = 0;
};

} // namespace gr::poltrack
