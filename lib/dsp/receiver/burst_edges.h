// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/acquisition/search.h"
#include "dsp/receiver/burst_detector.h"

namespace gr::poltrack::dsp {

//! The edges of the signal on either side of the piece of the stream that is being run.
class burst_edges
{
public:
    //! The piece is run up to this edge.
    void approach(const burst_edge& edge) { d_last = edge; }

    //! The next piece begins here. Returns whether the last one was a burst from end to
    //! end.
    bool pass(const burst_edge& edge)
    {
        const bool whole = began() && !edge.begins;
        *this = {};
        d_first = edge;
        return whole;
    }

    //! The stream begins anew at a position, where there need be no edge.
    void restart_at(int64_t position)
    {
        if (d_first && d_first->position != position) {
            d_first.reset();
        }
    }

    bool in_a_burst() const { return d_last ? !d_last->begins : began(); }

    opening_kind kind_at(int64_t position) const
    {
        const bool at_edge = d_first && d_first->position == position;
        if (at_edge && !began() && d_last && d_last->begins) {
            return opening_kind::pause;
        }
        return (at_edge && began()) || (d_last && !d_last->begins) ? opening_kind::burst
                                                                   : opening_kind::stream;
    }

private:
    bool began() const { return d_first && d_first->begins; }

    std::optional<burst_edge> d_first;
    std::optional<burst_edge> d_last;
};

} // namespace gr::poltrack::dsp
