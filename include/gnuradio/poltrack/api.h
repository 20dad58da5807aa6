// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include <gnuradio/attributes.h>
#include <gnuradio/gr_complex.h>

#include <array>

#ifdef gnuradio_poltrack_EXPORTS
#define POLTRACK_API __GR_ATTR_EXPORT
#else
#define POLTRACK_API __GR_ATTR_IMPORT
#endif

namespace gr::poltrack {

//! A 2 x 2 Jones matrix, row by row. On a port it is a complex vector of length 4.
using jones_matrix = std::array<gr_complex, 4>;

} // namespace gr::poltrack
