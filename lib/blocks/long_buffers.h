// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include <gnuradio/block.h>

namespace gr::poltrack {

/*!
 * With buffers of the default size, waking the threads around a block costs as much as
 * its work does. The scheduler sizes the buffers on both sides of a block by its output
 * multiple, between check_topology() and start(). So the multiple is large for that time
 * alone, and no item waits for others.
 */
class long_buffers
{
public:
    //! Call in check_topology(). Output buffers then hold twice `items`, unless the user
    //! has limited them.
    void request(block& owner, int outputs, int items)
    {
        for (int port = 0; port < outputs; ++port) {
            const long limit = owner.max_output_buffer(static_cast<size_t>(port));
            if (limit > 0 && limit < 2L * items) {
                return;
            }
        }
        if (owner.output_multiple() == 1) {
            owner.set_output_multiple(d_requested = items);
        }
    }

    //! Call in start().
    void release(block& owner) const
    {
        if (owner.output_multiple() == d_requested) {
            owner.set_output_multiple(1);
        }
    }

private:
    int d_requested = 1;
};

} // namespace gr::poltrack
