// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include <gnuradio/poltrack/tracking_block.h>

namespace gr::poltrack {

//! \brief A tracker whose steps follow from the linewidths, unless they are given.
class POLTRACK_API stepped_block : virtual public tracking_block
{
public:
    virtual void set_symbol_rate(double symbol_rate) = 0;
    virtual void set_linewidth(double linewidth) = 0;
    virtual void set_pol_linewidth(double pol_linewidth) = 0;
    virtual void set_sop_period(int64_t sop_period) = 0;

    //! Without a value, the step rule applies again.
    virtual void set_phase_step(std::optional<double> phase_step) = 0;
    virtual void set_sop_step(std::optional<double> sop_step) = 0;

    //! The steps of the tracking stage.
    virtual double phase_step() const = 0;
    virtual double sop_step() const = 0;
};

} // namespace gr::poltrack
