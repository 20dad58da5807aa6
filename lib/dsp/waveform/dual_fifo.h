// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/types.h"

namespace gr::poltrack::dsp {

//! A queue of X, Y samples that can be read as arrays.
class dual_fifo
{
public:
    size_t size() const { return d_x.size() - d_first; }
    dual_out data() { return { d_x.data() + d_first, d_y.data() + d_first }; }

    //! Appends n zeros, and returns where they are. Earlier pointers lapse.
    dual_out grow(size_t n)
    {
        if (d_first > size()) {
            d_x.erase(d_x.begin(), d_x.begin() + static_cast<std::ptrdiff_t>(d_first));
            d_y.erase(d_y.begin(), d_y.begin() + static_cast<std::ptrdiff_t>(d_first));
            d_first = 0;
        }
        d_x.resize(d_x.size() + n);
        d_y.resize(d_y.size() + n);
        return data() + (size() - n);
    }

    void drop(size_t n) { d_first += n; }
    void clear() { drop(size()); }

private:
    std::vector<sample> d_x;
    std::vector<sample> d_y;
    size_t d_first = 0;
};

} // namespace gr::poltrack::dsp
