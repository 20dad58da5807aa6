// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include <vector>

// Filters on the bins of a spectrum, whose last is next to its first.
namespace gr::poltrack::dsp {

//! The moving mean.
std::vector<double> smoothed(const std::vector<double>& values, double width);

//! The moving median, which takes out a tone: its main lobe is four bins wide.
std::vector<double> without_tones(const std::vector<double>& values);

} // namespace gr::poltrack::dsp
