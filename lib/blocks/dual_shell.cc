// SPDX-License-Identifier: GPL-3.0-or-later

#include "dual_shell.h"

namespace gr::poltrack {

void dual_shell::relay_tags(const std::vector<port_tag>& incoming, int n, size_t lag)
{
    for (const auto& [port, tag] : incoming) {
        hold_tag(tag.offset - nitems_read(0) + lag, port, tag);
    }
    d_tags.release(*this, n);
}

} // namespace gr::poltrack
