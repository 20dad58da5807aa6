// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/acquisition/link_solution.h"
#include "dsp/tracking/auto_loop.h"

#include <gnuradio/poltrack/receiver_status.h>

namespace gr::poltrack::dsp {

//! Nothing where the value is not finite.
inline measurement measured(double value)
{
    return std::isfinite(value) ? measurement(value) : std::nullopt;
}

//! With an entry for each input and output, and no value.
link_measurements no_measurements(size_t inputs, size_t polarizations);

//! A link is `crowded` if other carriers lie beside it.
link_measurements
measure_link(const link_solution& link, const link_estimate& tracked, bool crowded);

} // namespace gr::poltrack::dsp
