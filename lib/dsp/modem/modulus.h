// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/modem/constellation.h"

// The moduli that constant-modulus and multi-modulus algorithms aim at, as squared radii.
namespace gr::poltrack::dsp {

//! The distinct powers of the 2D points, ascending.
std::vector<float> ring_powers(const constellation& format);

/*!
 * Quantizes the rings to `count` powers, by Lloyd's algorithm. Each is E|u|^4 / E|u|^2
 * over the points nearest to it, which keeps the gain unbiased. A single one is Godard's
 * modulus.
 */
std::vector<float> coarse_powers(const constellation::sptr& format, size_t count);

//! Whether every point lies in one polarization alone, at one power.
bool is_switched(const constellation& format);

} // namespace gr::poltrack::dsp
