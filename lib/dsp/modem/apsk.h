// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/core/types.h"

#include <string>
#include <vector>

namespace gr::poltrack::dsp {

constexpr std::array<size_t, 2> apsk_orders{ 16, 32 };

//! A point on an axis has an exact zero.
sample point_on_circle(double radius, double phase);

//! The radii of the outer rings over that of the innermost: one for 16-APSK, two for 32.
using ring_ratios = std::vector<double>;

//! Those of DVB-S2's code rates for 16 or 32 points. The rate 3/4 comes first.
std::vector<ring_ratios> standard_ring_ratios(size_t order);

//! Amplitude and phase shift keying (APSK) with the angles and the labels of DVB-S2.
std::vector<sample> apsk(const ring_ratios& ratios);

//! As "pm-32apsk-2.72-4.87". The ratios of the rate 3/4 are left out.
std::string apsk_name(const ring_ratios& ratios);

//! From what follows "apsk" in a name. Throws std::invalid_argument on bad ratios.
ring_ratios ring_ratios_in(size_t order, std::string suffix);

} // namespace gr::poltrack::dsp
