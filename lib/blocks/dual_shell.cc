// SPDX-License-Identifier: GPL-3.0-or-later

#include "dual_shell.h"

namespace gr::poltrack {

void dual_shell::relay_tags(int n, size_t lag)
{
    for (port_tag& incoming : tags_on_pair(*this, n)) {
        incoming.tag.offset += lag;
        d_held.push_back(std::move(incoming));
    }
    // By offset, and at one offset in the order taken: the same however the stream is
    // cut.
    std::stable_sort(d_held.begin(), d_held.end());
    for (; !d_held.empty() && d_held.front().tag.offset < nitems_written(0) + n;
         d_held.pop_front()) {
        add_item_tag(d_held.front().port, d_held.front().tag);
    }
}

} // namespace gr::poltrack
