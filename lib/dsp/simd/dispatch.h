// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include <string>
#include <vector>

namespace gr::poltrack::dsp::simd {

//! The instruction sets that are built in and that this CPU has, best first. The last is
//! "plain".
std::vector<std::string> available_targets();

//! Makes every kernel use one of them. For tests and benchmarks, while no block runs.
void use_target(const std::string& name);

} // namespace gr::poltrack::dsp::simd
