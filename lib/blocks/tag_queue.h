// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "ports.h"

#include <map>

namespace gr::poltrack {

/*!
 * Holds tags until their items go out.
 *
 * Whenever a flowgraph starts again, the scheduler's item counters return to zero and its
 * buffers forget their tags, while a block keeps the items that it holds. So positions
 * here count the items of all runs.
 */
class tag_queue
{
public:
    //! The position of the next output item.
    uint64_t written() const { return d_written; }

    //! Tags at one position go out in the order in which they came.
    void hold(uint64_t position, unsigned port, const tag_t& tag)
    {
        d_held.emplace(position, port_tag{ port, tag });
    }

    //! Call at the end of each work(): writes the tags of the n items that it puts out.
    void release(block& owner, size_t n)
    {
        const auto end = d_held.lower_bound(d_written + n);
        for (auto held = d_held.begin(); held != end; held = d_held.erase(held)) {
            auto& [port, tag] = held->second;
            // An optional output may have been disconnected since the tag came.
            if (static_cast<int>(port) < owner.detail()->noutputs()) {
                tag.offset = owner.nitems_written(port) +
                             (std::max(held->first, d_written) - d_written);
                owner.detail()->add_item_tag(port, tag);
            }
        }
        d_written += n;
    }

    //! Forgets the tags of the next n items, which will never go out.
    void discard(size_t n)
    {
        d_written += n;
        d_held.erase(d_held.begin(), d_held.lower_bound(d_written));
    }

private:
    std::multimap<uint64_t, port_tag> d_held;
    uint64_t d_written = 0;
};

} // namespace gr::poltrack
