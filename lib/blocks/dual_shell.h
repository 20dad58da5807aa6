// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "tag_queue.h"

#include <gnuradio/poltrack/dual_block.h>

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

    //! The symbols that work() has passed, over all runs of the flowgraph.
    uint64_t position() const { return d_tags.written(); }

    //! Takes a tag for the output that lies `ahead` symbols after the first of this
    //! work().
    void hold_tag(size_t ahead, unsigned port, const tag_t& tag)
    {
        d_tags.hold(position() + ahead, port, tag);
    }

    //! Call at the end of work(): delays the input's tags by `lag` symbols, and writes
    //! those of n outputs.
    void relay_tags(const std::vector<port_tag>& incoming, int n, size_t lag);

    mutable std::mutex d_mutex;

private:
    tag_queue d_tags;
};

} // namespace gr::poltrack
