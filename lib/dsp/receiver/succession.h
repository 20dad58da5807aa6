// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/acquisition/link_solution.h"

namespace gr::poltrack::dsp {

/*!
 * A chain that has lost lock in a fade may still track the signal. Then its symbols must
 * not be swapped or rotated when another takes over. This arranges the outputs of a blind
 * link, whose first block is `fitted`, like those that the old chain made of that block.
 */
void keep_arrangement(link_solution& link, dual_in fitted, dual_in old);

} // namespace gr::poltrack::dsp
