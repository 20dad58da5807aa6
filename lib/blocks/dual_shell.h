// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "ports.h"

#include <gnuradio/poltrack/dual_block.h>

#include <deque>

namespace gr::poltrack {

/*!
 * The base of the blocks from X, Y to X, Y. It carries tags through, on their symbol and
 * their polarization, which the scheduler's own policies cannot once there are more
 * outputs than inputs.
 */
class dual_shell : virtual public dual_block
{
protected:
    dual_shell() { set_tag_propagation_policy(TPP_DONT); }

    //! Takes a tag for the output symbol at its offset, which may lie ahead.
    void hold_tag(unsigned port, const tag_t& tag) { d_held.push_back({ port, tag }); }

    //! Call at the end of work(): takes the tags of n inputs, and writes those of n
    //! outputs.
    void relay_tags(int n, size_t lag);

    mutable std::mutex d_mutex;

private:
    std::deque<port_tag> d_held;
};

} // namespace gr::poltrack
