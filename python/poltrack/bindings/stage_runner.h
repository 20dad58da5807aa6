// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "conversions.h"

#include <gnuradio/poltrack/stage_block.h>

namespace gr::poltrack::bindings {

//! Runs a stage on n samples without the GIL, and returns one row or two of what is
//! ready.
complex_array run_stage(stage_block& stage,
                        const gr_complex* x,
                        const gr_complex* y,
                        size_t n,
                        bool last,
                        size_t rows);

} // namespace gr::poltrack::bindings
