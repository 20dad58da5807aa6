// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/modem/constellation.h"

// The radii that constant-modulus algorithms aim at, as powers.
namespace gr::poltrack::dsp {

//! The distinct powers of the 2D points, ascending.
std::vector<float> ring_powers(const constellation& format);

/*!
 * A few powers that stand for all of those, by Lloyd's algorithm. Each is E|u|^4 / E|u|^2
 * over its share, which keeps the gain unbiased; one alone is Godard's.
 */
std::vector<float> coarse_powers(const constellation::sptr& format, size_t count);

//! Whether every point lies in one polarization alone, at one power.
bool is_switched(const constellation& format);

} // namespace gr::poltrack::dsp
