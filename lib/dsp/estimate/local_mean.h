// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/core/types.h"
#include <optional>
#include <vector>

// Two-sided exponential smoothing of a series whose entries have `width` numbers each.
namespace gr::poltrack::dsp {

//! `memory` is the time constant, in entries.
std::vector<sample>
local_mean(const std::vector<sample>& series, size_t width, double memory);

//! The same, with the time constant that best predicts each entry from the others
//! (leave-one-out cross-validation).
std::vector<sample> local_mean(const std::vector<sample>& series, size_t width = 1);

//! The same, or nothing if the entries stand still but for chance.
std::optional<std::vector<sample>> moving_mean(const std::vector<sample>& series,
                                               size_t width);
std::optional<std::vector<double>> moving_mean(const std::vector<double>& series);

} // namespace gr::poltrack::dsp
