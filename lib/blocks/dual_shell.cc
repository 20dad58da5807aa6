// SPDX-License-Identifier: GPL-3.0-or-later

#include "dual_shell.h"

#include <gnuradio/block_detail.h>

namespace gr::poltrack {

std::vector<tag_t> dual_shell::incoming_tags(int n)
{
    std::vector<tag_t> tags;
    for (int port = 0; port < std::min(detail()->ninputs(), 2); ++port) {
        get_tags_in_window(d_incoming, port, 0, n);
        tags.insert(tags.end(), d_incoming.begin(), d_incoming.end());
    }
    std::stable_sort(tags.begin(), tags.end(), tag_t::offset_compare);
    return tags;
}

void dual_shell::relay_tags(int n, size_t lag)
{
    for (int port = 0; port < std::min(detail()->ninputs(), 2); ++port) {
        get_tags_in_window(d_incoming, port, 0, n);
        for (tag_t& tag : d_incoming) {
            tag.offset += lag;
            hold_tag(port, tag);
        }
    }
    // By offset, and at one offset in the order taken: the same however the stream is
    // cut.
    std::stable_sort(d_held.begin(), d_held.end(), [](const auto& a, const auto& b) {
        return a.second.offset < b.second.offset;
    });
    for (; !d_held.empty() && d_held.front().second.offset < nitems_written(0) + n;
         d_held.pop_front()) {
        add_item_tag(d_held.front().first, d_held.front().second);
    }
}

} // namespace gr::poltrack
